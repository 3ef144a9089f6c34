import numpy as np
import pytest
from shapely import Polygon, box

from crowdtwin.twin.track_segments import as_counted, latest_segment, training_segment
from crowdtwin.vision.view import SiteView
from tests.sites import hall

NORTH = box(4, 6.5, 10, 9)
WHOLE = {"unseen": Polygon(), "undercounted": Polygon()}


def steps(*segments):
    """Each segment is its length in steps, its people, and the floor that is not counted whole."""
    rows = [(people, floor) for length, people, floor in segments for _ in range(length)]
    return [
        SiteView(t, np.arange(people), np.ones((people, 2)), **WHOLE | floor)
        for t, (people, floor) in enumerate(rows)
    ]


def span(found):
    return (found[0].t, found[-1].t) if found else None


@pytest.mark.parametrize(
    ("segments", "window"),
    [
        ([(30, 9, {})], (0, 29)),
        ([(30, 9, {"undercounted": NORTH})], None),
        ([(10, 9, {}), (50, 9, {"undercounted": NORTH}), (5, 9, {})], (0, 9)),
        ([(5, 9, {}), (1, 9, {"undercounted": NORTH}), (20, 9, {})], (6, 25)),
        ([(20, 9, {}), (10, 5, {"unseen": NORTH})], (0, 19)),
    ],
)
def test_no_training_window_holds_a_lower_bound_or_a_camera_going_blind(segments, window):
    assert span(training_segment(steps(*segments))) == window


def test_a_zone_that_is_partly_seen_is_no_truth_to_learn_from():
    partly = steps((3, 9, {}), (1, 9, {"unseen": box(9.5, 2, 10.5, 6)}))
    assert list(as_counted(hall(), partly).zones) == ["north door"]


@pytest.mark.parametrize(("before", "start"), [(4, 20), (38, 0)])
def test_people_who_are_counted_again_are_no_flood_of_arrivals(before, start):
    recounted = steps((20, before, {"undercounted": NORTH}), (5, 40, {}))
    assert span(latest_segment(recounted)) == (start, 24)
