"""How smoothly the console draws 5,000 people: `python -m benchmarks.services.console`.

Tracks and forecasts are published at 2.5 Hz to a real console. Headless Chromium shows the live
page with every layer on, at 1440 × 900 and without a GPU. 50 people are the reference.
"""

import json
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from crowdtwin.clock import FORECAST_STEPS, STEP
from crowdtwin.site.site import Site
from crowdtwin_services.console import service
from crowdtwin_services.console.state import feed_parts
from crowdtwin_services.console.state.snapshot import Snapshot
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb

CROWDS = (50, 5000)
WARM_STEPS, STEPS = 8, 12
"""The first steps let trails grow to their full length."""

WIDTH, DEPTH = 100, 60
SITE = Site(
    name="hall",
    floor=[(0, 0), (WIDTH, 0), (WIDTH, DEPTH), (0, DEPTH)],
    zones={
        f"zone {x}": {"area": [(x, 20), (x + 15, 20), (x + 15, 40), (x, 40)]}
        for x in (5, 30, 55, 80)
    },
)
COUNT_FRAMES = """() => {
  window.frameTimes = [];
  requestAnimationFrame(function count() {
    frameTimes.push(performance.now());
    requestAnimationFrame(count);
  });
}"""


def step(people: int, number: int) -> tuple[pb.Tracks, pb.Forecast]:
    """People who walk in all directions at 1.3 m/s."""
    random = np.random.default_rng(0)
    heading = random.uniform(0, 2 * np.pi, people)
    velocity = 1.3 * np.column_stack([np.cos(heading), np.sin(heading)])
    xy = random.uniform((5, 5), (WIDTH - 5, DEPTH - 5), (people, 2))
    xy += velocity * STEP * (number - (WARM_STEPS + STEPS) / 2)
    header = pb.Header(site=SITE.name, run=people, t=number * STEP)
    zones = [
        pb.ZoneReading(zone=zone, sight="SIGHT_SEEN", count=9, density=1) for zone in SITE.zones
    ]
    forecast = pb.Forecast(
        header=header,
        origin=xy.ravel(),
        offsets=(velocity[:, None] * STEP * np.arange(FORECAST_STEPS)[:, None]).ravel(),
        covariance=np.tile([0.3, 0, 0.3], people * FORECAST_STEPS),
    )
    return pb.Tracks(header=header, ids=range(people), xy=xy.ravel(), zones=zones), forecast


def measure(node: Node, page: Page, people: int) -> dict[str, float]:
    """Frame times in the browser, and what encoding one step costs the server."""
    steps = [step(people, number) for number in range(WARM_STEPS + STEPS)]
    page.goto(f"{node.url}/#/live?site={SITE.name}")
    page.get_by_role("slider").wait_for()
    began = time.monotonic()
    for number, messages in enumerate(steps):
        for message in messages:
            node.journal.publish(message)
        if number == WARM_STEPS:
            page.evaluate(COUNT_FRAMES)
        time.sleep(max(0, began + (number + 1) * STEP - time.monotonic()))
    gaps = np.diff(page.evaluate("frameTimes"))
    assert f"{people:,} people" in page.locator(".facts").inner_text()
    page.close()

    began = time.process_time()
    for tracks, forecast in steps:
        known = Snapshot(SITE, tracks=tracks, forecast=forecast)
        update = json.dumps([feed_parts.people(known), feed_parts.forecast(known)])
    return {
        "frames_per_second": 1000 / gaps.mean(),
        "frame_ms_p95": np.percentile(gaps, 95),
        "frame_ms_longest": gaps.max(),
        "server_ms_per_step": 1000 * (time.process_time() - began) / len(steps),
        "kb_per_step": len(update) / 1000,
    }


def main() -> None:
    """Print the figures, and save them under benchmarks/out/."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Node([SITE], EmbeddedBus(Path(folder))) as node,
        sync_playwright() as driver,
    ):
        service.attach(node)
        node.start()
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-headless-shell"),
            args=["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        size = {"width": 1440, "height": 900}
        results = {n: measure(node, browser.new_page(viewport=size), n) for n in CROWDS}
    few, many = results.values()
    print(f"{'people':20}{CROWDS[0]:>9}{CROWDS[1]:>9}{'ratio':>9}")
    for name in few:
        print(f"{name:20}{few[name]:9.1f}{many[name]:9.1f}{many[name] / few[name]:9.2f}")
    out = Path(__file__).parents[1] / "out"
    out.mkdir(exist_ok=True)
    (out / "console.json").write_text(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
