"""A real crowd that YOLO cannot see, from a real RTSP server, through `run`, to the browser."""

import json
import re
import time
import urllib.request

import pandas as pd
import pytest

from scenarios import gate_video
from tests.library.vision import servers
from tests.services.console.running import running_site
from tests.services.console.screens import banner

expect = pytest.importorskip("playwright.sync_api").expect


def test_a_crowd_at_a_gate_goes_over_its_threshold(page, cli, tmp_path, yolo_weights):
    frames = gate_video.frames()[10:60]
    to_and_fro, state = frames + frames[::-1], banner(page, "gate")

    def lens():
        return to_and_fro[int(time.monotonic() / 0.44) % len(to_and_fro)]

    with servers.rtsp_camera(lens, size=gate_video.SIZE) as camera:
        site = gate_video.site_keys(f"rtsp://127.0.0.1:{camera.port}/hall", size=gate_video.SIZE)
        with running_site(tmp_path, site | {"advice": {"learn": False}}, yolo_weights) as (url, _):
            page.goto(f"{url}/#/live?site=gate")
            expect(state).to_have_attribute("data-level", "over", timeout=120_000)
            expect(state).to_contain_text(re.compile(r"About [345]\d are counted by their heads"))
            queue = page.get_by_role("article", name="queue")
            expect(queue).to_contain_text(
                re.compile(r"\d\d ± \d+ people.*\d\d\s% risk"), timeout=60_000
            )
            expect(page.get_by_role("img", name="Camera preview")).to_be_visible()
            metrics = urllib.request.urlopen(f"{url}/metrics").read().decode()
            assert float(re.search(r"counted_people{.*} (\S+)", metrics)[1]) > 25

    run = cli("export", "gate", "-o", "t.csv", "--zones", "z.csv", "--field", "f.parquet", "--json")
    assert json.loads(run.stdout)["counted_steps"] > 0, run.stderr
    assert pd.read_csv(tmp_path / "z.csv").query("zone == 'queue'").density.max() > 3
    assert pd.read_parquet(tmp_path / "f.parquet").groupby("t").density.sum().max() / 4 > 25
