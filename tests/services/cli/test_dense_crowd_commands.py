import json
import shutil

import av
import cv2
import numpy as np
import pandas as pd
import pytest

from scenarios import gate_video, pets
from tests.sites import write_hall


@pytest.fixture
def clip(data, tmp_path):
    """The first 8 s of the gate video, and its site file."""
    keys = gate_video.site_keys("clip.mp4")
    keys["zones"]["=all"] = keys["zones"].pop("all")
    (tmp_path / "gate.yaml").write_text(json.dumps(keys))
    pets.write_video(tmp_path / "clip.mp4", gate_video.frames()[:19], fps=2.25)


def succeeded(run):
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def test_count_takes_a_folder_or_a_video_and_draws_the_heads(cli, tmp_path, clip):
    (tmp_path / "in").mkdir()
    frames, caps = gate_video.frames(), gate_video.caps()
    for name, number in (("10.JPG", 91), ("9.png", 17)):
        cv2.imwrite(str(tmp_path / "in" / name), frames[number])
    (tmp_path / "in" / "notes.txt").touch()
    run = cli("count", "in", "-o", "out", "--json")
    counts = succeeded(run)["counts"]
    assert list(counts) == ["9.png", "10.JPG"] and "such as notes.txt" in run.stderr
    assert list(counts.values()) == pytest.approx([len(caps[17]), len(caps[91])], rel=0.2)
    column, row = caps[17].astype(int).T
    tint = cv2.imread(str(tmp_path / "out/9.png"))[..., 0] - frames[17][..., 0].astype(int)
    assert np.median(tint[row, column]) > 50 and np.median(tint) < 3

    video = succeeded(cli("count", "clip.mp4", "--rate", 0.5, "-o", "out.mp4", "--json"))
    assert video["counts"] == {"clip.mp4": pytest.approx(50, rel=0.2)}
    with av.open(tmp_path / "out.mp4") as drawn:
        assert len(list(drawn.decode())) == len(video["frames"]) == 5


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["count", "cut.jpg"], "cut.jpg: this is no picture, or it is damaged"),
        (["count", "whole.jpg", "--counter", "cut.jpg"], "cut.jpg: this is no crowd counter"),
        (["count", "whole.jpg", "-o", "."], "would overwrite"),
        (["train", "count", ".", "--shares", "1,2"], "--shares: give one number"),
        (["train", "count", ".", "--rate", "nan"], "--rate: give a number above 0"),
    ],
)
def test_bad_input_gets_one_clear_message(cli, tmp_path, arguments, said):
    noise = np.random.default_rng(0).integers(0, 255, (99, 99, 3), np.uint8)
    cv2.imwrite(str(tmp_path / "whole.jpg"), noise)
    (tmp_path / "cut.jpg").write_bytes((tmp_path / "whole.jpg").read_bytes()[:5000])
    run = cli(*arguments)
    assert run.returncode == 2 and said in run.stderr and len(run.stderr.splitlines()) == 1


def test_a_real_crowd_at_a_gate_reaches_zones_lines_and_the_report(
    cli, tmp_path, clip, yolo_weights
):
    outputs = "-o", "t.csv", "--zones", "z.csv", "--field", "f.parquet", "--weights", yolo_weights
    tracked = succeeded(cli("track", "clip.mp4", "--site", "gate.yaml", *outputs, "--json"))
    assert tracked["counted_frames"] == 19 and tracked["people"] < 5
    zones = pd.read_csv(tmp_path / "z.csv")
    assert list(zones) == ["t", "zone", "count", "density", "sight"]
    last = zones.groupby("zone").last()
    assert last.loc["'=all", "count"] == pytest.approx(len(gate_video.caps()[18]), rel=0.2)
    assert last.loc["queue", "density"] > 4 and last.loc["queue", "sight"] == "seen"

    report = succeeded(
        cli("analyze", "t.csv", "--site", "gate.yaml", "--field", "f.parquet", "--json")
    )
    assert report["most_at_once"] == pytest.approx(tracked["most_at_once"], abs=1)
    assert report["zones"]["queue"]["peak_density"] > 4
    crossed = tracked["lines"]["barrier"]["to_the_right"]
    assert crossed > 5 and report["lines"]["barrier"]["to_the_right"] == pytest.approx(
        crossed, abs=1
    )
    assert "counted by their heads" in (tmp_path / "t-report.html").read_text()


def test_train_count_writes_a_counter_and_judges_it(cli, tmp_path, data):
    source, folder = data / "dense/shanghaitech-b/val", tmp_path / "marked"
    marks = pd.read_csv(source / "heads.csv").query("image == 'IMG_100.jpg'")
    folder.mkdir()
    marks.to_csv(folder / "heads.csv", index=False)
    shutil.copy(source / "IMG_100.jpg", folder)
    result = succeeded(cli("train", "count", folder, "--judge", folder, "--steps", 1, "--json"))
    assert max(result["error_before"], result["error_after"]) < 0.35 * len(marks)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["counter.onnx", "marked"]


def test_a_drill_that_sees_only_pictures_warns_and_advises_as_with_tracks(
    cli, tmp_path, yolo_weights
):
    site, weights = write_hall(tmp_path), {"CROWDTWIN_WEIGHTS": str(yolo_weights)}
    exact, filmed = (
        succeeded(cli("drill", site, "--duration", 22, *camera, "--json", env=weights))
        for camera in ([], ["--camera", "overhead"])
    )
    assert filmed["first_warning"] <= exact["first_warning"] + 5
    assert "North" in filmed["plans"][0]["instruction"]
