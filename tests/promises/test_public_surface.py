"""Whatever a release offered is still offered. The surface may only grow."""

import json

import pytest

from tests.promises.output_surface import output_surface
from tests.promises.python_surface import python_surface
from tests.promises.snapshot import INTERFACES, RELEASES, breaks

SNAPSHOTS = [json.loads(file.read_text("utf-8")) for file in sorted(RELEASES.glob("*.json"))]
SURFACES = INTERFACES | {"python": python_surface}


def assert_kept(part, now):
    assert SNAPSHOTS and all(snapshot[part] for snapshot in SNAPSHOTS)
    assert [line for snapshot in SNAPSHOTS for line in breaks(snapshot[part], now)] == []


@pytest.mark.parametrize("part", SURFACES)
def test_nothing_of_a_release_is_gone_or_changed(part):
    assert_kept(part, SURFACES[part]())


def test_every_json_key_is_still_printed_and_checkpoints_still_resume(
    tmp_path, yolo_weights, pets_video
):
    assert_kept("outputs", output_surface(tmp_path, yolo_weights))


RELEASED = {
    "f": "callable",
    "f(a)": "required",
    "f(a) position": 0,
    "f(b)": "optional",
    "n most": 9,
}


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"g": "callable", "g(a)": "required", "f(c)": "optional"}, []),
        ({"f(a)": "optional", "n most": 10}, []),
        ({"n most": None}, []),
        ({"f(b)": None}, ["f(b) is gone"]),
        ({"f(b)": "required"}, ["f(b) was optional and is required"]),
        ({"f(c)": "required"}, ["f(c) is new and required"]),
        ({"f(a) position": 1}, ["f(a) position was 0 and is 1"]),
        ({"n most": 8}, ["n most was 9 and is 8"]),
    ],
)
def test_growing_is_told_from_breaking(change, said):
    now = {key: value for key, value in (RELEASED | change).items() if value is not None}
    assert breaks(RELEASED, now) == said
