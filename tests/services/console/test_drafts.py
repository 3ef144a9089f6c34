import json
import os

import pytest

from crowdtwin import Site, with_door_zones
from tests.services.console.messages import hall, square

FLOOR = [[0, 0], [20, 0], [20, 10], [0, 10]]
CAMERA = square.cameras["mast"].model_dump(mode="json", include={"points", "source"})


def test_the_copy_of_a_running_site_is_a_valid_draft(room):
    for site in (hall, square):
        draft = room.http.get("/api/set-up/draft", params={"site": site.name}).json()
        assert list(
            with_door_zones(Site.from_text(json.dumps(draft | {"cameras": {}}))).zones
        ) == list(site.zones)
        assert room.http.post("/api/set-up/check", json=draft).json() == {}


def test_a_draft_is_refused_with_its_key(room):
    exits = {"north": {"area": [[0, 0], [1, 1], [1, 0], [0, 1]]}}
    answer = room.http.post("/api/set-up/check", json={"floor": FLOOR, "exits": exits})
    assert answer.status_code == 400
    assert answer.json()["detail"].startswith("exits.north")


def test_a_draft_cannot_make_the_server_touch_a_path(room, tmp_path, monkeypatch):
    plan = tmp_path / "plan.wkt"
    plan.write_text("POLYGON ((0 0, 9 0, 9 9, 0 0))")
    looked, stat = [], os.stat
    monkeypatch.setattr(os, "stat", lambda path, **k: looked.append(str(path)) or stat(path, **k))

    for floor in (str(plan), {"file": str(plan)}):
        refusal = room.http.post("/api/set-up/check", json={"floor": floor}).json()
        assert "cannot name a file" in refusal["detail"]
    cameras = {"source": {"points": CAMERA["points"], " Source": str(plan)}}
    assert room.http.post("/api/set-up/check", json={"floor": FLOOR, "cameras": cameras}).is_success
    assert str(plan) not in looked


def test_a_fit_finds_spots_in_the_picture_and_names_a_wrong_point(room):
    more = [([400, 100], [10, 7.5]), ([100, 300], [2.5, 2.5]), ([600, 320], [11, 2])]
    points = CAMERA["points"] + [{"pixel": pixel, "floor": floor} for pixel, floor in more]
    asked = {"camera": CAMERA | {"points": points}, "spots": [[10, 5]]}
    fit = room.http.post("/api/set-up/fit", json=asked).json()
    assert fit["pixels"] == [pytest.approx([400, 200], abs=0.01)]
    assert (fit["outlier"], fit["errors"][6]) == (6, 4.0)
    assert fit["doubt"].startswith("Point 7 of 7 disagrees")


def test_points_on_one_line_are_explained(room):
    points = [{"pixel": [100 * i, 50], "floor": [i, i * i]} for i in range(4)]
    answer = room.http.post("/api/set-up/fit", json={"camera": CAMERA | {"points": points}})
    assert answer.status_code == 400
    assert "collinear" in answer.json()["detail"]
