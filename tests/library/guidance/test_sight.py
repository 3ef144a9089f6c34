import numpy as np
import pytest
import shapely

from crowdtwin import Site
from crowdtwin.guidance.outcome import Band, compare
from crowdtwin.guidance.sight import Reading, Sight, ZoneMeter
from crowdtwin.guidance.zones import with_door_zones
from crowdtwin.vision.view import SiteView
from tests.sites import box, hall

NOWHERE = shapely.Polygon()


@pytest.mark.parametrize(
    ("unseen", "undercounted", "reading"),
    [
        (NOWHERE, NOWHERE, Reading(Sight.SEEN, 2, 0.2)),
        (shapely.box(0, 0, 10, 8), NOWHERE, Reading(Sight.AT_LEAST, 2, 0.2)),
        (NOWHERE, shapely.box(0, 0, 13, 8), Reading(Sight.AT_LEAST, 2, 0.2)),
        (shapely.box(0, 0, 11, 8), NOWHERE, Reading(Sight.NO_DATA, None, None)),
    ],
)
def test_a_zone_that_is_not_seen_is_not_empty(unseen, undercounted, reading):
    xy = np.array([[11.5, 3], [11.5, 4], [2, 2]])
    view = SiteView(0.0, np.arange(3), xy, unseen, undercounted)
    assert ZoneMeter(hall()).read(view)["gates"] == reading


def test_a_door_is_watched_unless_a_close_zone_already_is():
    assert list(hall().zones) == ["gates", "north door"]
    vast = hall(zones={"all": {"area": box(0, 0, 12, 8)}})
    assert list(vast.zones) == ["all", "east door", "north door"]


def test_a_site_without_doors_or_zones_is_one_zone():
    assert list(with_door_zones(Site(floor=box(0, 0, 5, 5))).zones) == ["floor"]


def test_an_outcome_leaves_out_what_was_not_seen():
    band = Band(low=[1, 1, 1, 1, 1], median=[1, 2, 2, 2, 2], high=[1, 3, 3, 3, 3])
    observed = {0.0: {"a": 1.0}, 2.0: {"a": 2.5}, 4.0: {}, 6.0: {"a": 3.5}, 8.0: {"a": 9.0}}
    outcome = compare([0, 2, 4, 6, 8], {"a": band}, observed, seconds=6)
    assert (outcome.error, outcome.within_band, outcome.is_whole) == (1.0, 0.5, False)


def test_an_outcome_of_nothing_seen_has_no_error():
    assert compare([], {}, {}, seconds=60).error is None
