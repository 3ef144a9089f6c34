"""What the twin makes of a density field."""

import numpy as np
import pytest
import shapely

from crowdtwin import Site
from crowdtwin.measures.line_counts import LineCounter
from crowdtwin.tracks.density_field import NO_FIELD
from crowdtwin.twin.crowd_hazards import HazardKind
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.site_monitor import SiteMonitor
from crowdtwin.twin.site_twin import SiteTwin
from crowdtwin.twin.track_segments import training_segment
from crowdtwin.twin.zone_readings import Sight, ZoneMeter
from crowdtwin.vision.multicamera.merge import ViewMerger
from crowdtwin.vision.view import CameraView, SiteView
from scenarios.recorded_crowds import recording
from tests.fields import block, counted_step
from tests.sites import box, hall

HALL = hall()
TIMES = np.arange(50) * 0.4


def looked_ahead(steps):
    return SiteTwin(HALL).look(steps, fit=SimulatorFit.of(HALL))


def test_someone_who_is_tracked_inside_the_field_counts_once():
    view = counted_step(0, block(10, 2, 12, 4, 3.0), [(11, 3), (11, 3.5), (11, 5), (1, 1)])
    gates = ZoneMeter(HALL).read(view)["gates"]
    assert (gates.sight, gates.count, view.count) == (Sight.SEEN, 13, 14)
    assert 1.2 < gates.error < 3


def test_a_zone_that_cuts_through_cells_gets_its_share_of_them():
    site = Site(floor=box(0, 0, 9, 9), zones={"odd": {"area": [[1.1, 1.2], [6.3, 2], [3, 7.7]]}})
    assert ZoneMeter(site).read(counted_step(0, block(0, 0, 9, 9, 2.5)))[
        "odd"
    ].density == pytest.approx(2.5)


def test_a_lower_bound_covers_only_what_no_camera_resolves():
    site = hall(cameras={"far": {"source": "push"}, "near": {"source": "push"}})
    nobody, merger, steps = (np.zeros(0, int), np.zeros((0, 2)), np.zeros(0)), ViewMerger(site), []
    far = {
        "undercount": True,
        "field": block(8, 0, 12, 8, 1.0),
        "unresolved": shapely.box(8, 0, 12, 8),
    }
    for t in TIMES[:3]:
        steps += merger.add(CameraView("far", t, *nobody, site.floor, **far))
        steps += merger.add(CameraView("near", t, *nobody, site.floor, field=block(8, 0, 12, 6, 4)))
    gates = ZoneMeter(site).read(steps[-1])["gates"]
    assert steps[-1].undercounted.equals(shapely.box(8, 6, 12, 8))
    assert (gates.sight, gates.density) == (Sight.SEEN, pytest.approx(4))


@pytest.mark.parametrize("corners", [[(5, 1), (5, 7)], [(3.2, 1), (6.1, 4.3), (4, 7)]])
def test_a_line_counts_the_flux_of_the_field_and_the_tracks_outside_it(corners):
    counter = LineCounter({"a": shapely.LineString([*corners, (corners[-1][0], 12)])})
    field, crossed = block(0, 1, 10, 7, 2.0, (0.5, 0)), []
    for t in TIMES:
        xy = np.array([(0.5 * t, 3), (9.9 - 0.5 * t, 10)])
        crossed.append(counter.step(t, np.arange(2), xy, field)["a"])
    right, left = np.sum(crossed, axis=0)
    assert right == pytest.approx(2.0 * 0.5 * 6 * TIMES[-1], rel=0.05) and left == 1


def test_a_crowd_that_sways_on_a_line_does_not_cross_it():
    counter, nobody = LineCounter({"a": shapely.LineString([(5, 1), (5, 3)])}), np.zeros((0, 2))
    fields = (block(0, 0, 10, 4, 4.0, (0.1 * (-1) ** n, 0)) for n in range(len(TIMES)))
    steps = zip(TIMES, fields, strict=True)
    assert np.sum([counter.step(t, np.arange(0), nobody, f)["a"] for t, f in steps]) == 0


def test_an_outlook_starts_from_the_field_and_its_error_widens_the_band():
    live = looked_ahead([counted_step(t, block(9.5, 2, 12, 6, 3.5, (0.1, 0))) for t in TIMES])
    gates, heads = live.outlook.zones["gates"], live.outlook.head_count
    assert live.assessment.zones["gates"].warning
    assert gates.median[0] == pytest.approx(3.5, rel=0.15) and gates.high[0] > 1.2 * gates.low[0]
    assert heads[:, 0].mean() == pytest.approx(35, abs=3) and heads[:, -1].mean() < 5
    assert not live.situation.state.sources


def test_inflow_is_the_flux_away_from_an_entrance():
    state = looked_ahead([counted_step(t, block(0, 2, 9, 6, 1.0, (0.7, 0))) for t in TIMES])
    [source] = state.situation.state.sources
    assert source.entrance == "west" and source.rate == pytest.approx(1.0 * 0.7 * 4, rel=0.12)
    assert source.exit_shares[0] > 0.9


def test_people_who_come_out_of_unseen_floor_are_inflow_too():
    field, unseen = block(4, 0, 9, 8, 1.0, (0.5, 0)), shapely.box(0, 0, 4, 8)
    live = looked_ahead([counted_step(t, field, unseen=unseen) for t in TIMES])
    [source] = live.situation.state.sources
    assert source.rate == pytest.approx(4, rel=0.12) and source.position == (4, 4)


def test_tracks_that_come_and_go_in_the_field_are_no_arrivals():
    field = block(5, 1, 11, 7, 2.0)
    steps = [counted_step(t, field, [(6 + n // 5 % 4, 4)], [n // 5]) for n, t in enumerate(TIMES)]
    state = looked_ahead(steps).situation.state
    assert not state.sources and len(state.ids) == 72


def test_nothing_is_learnt_from_tracks_beside_a_field():
    fields = [NO_FIELD] * 10 + [block(5, 1, 11, 7, 2.0)] * 40
    steps = [counted_step(t, field, [(1, 1)]) for t, field in zip(TIMES, fields, strict=True)]
    assert [step.t for step in training_segment(steps)] == pytest.approx(TIMES[:10])


def to_and_fro(t):
    return 0.3 * np.sin(2 * t)


def in_waves(t):
    return 0.3 * np.sin(np.pi * t / 40) ** 2


@pytest.mark.parametrize(
    ("density", "speed", "seconds", "kinds"),
    [
        (5, to_and_fro, 15, {HazardKind.TURBULENCE}),
        (5, to_and_fro, 9, set()),
        (2.5, to_and_fro, 20, set()),
        (5, lambda t: 0.4 * (t > 10), 40, set()),
        (5, in_waves, 130, {HazardKind.STOP_AND_GO}),
        (2.5, in_waves, 130, set()),
    ],
)
def test_a_hazard_needs_density_and_persistence(density, speed, seconds, kinds):
    monitor, shown = SiteMonitor(HALL), set()
    for t in np.arange(0, seconds, 0.4):
        step = counted_step(t, block(2, 1, 8, 7, density, (speed(t), 0)))
        shown |= set(monitor.read(step, ()).hazards)
    assert {hazard.kind for hazard in shown} == kinds
    assert all(2 < hazard.x < 8 and 1 < hazard.y < 7 for hazard in shown)


@pytest.mark.parametrize(("sway", "is_turbulent"), [(0.0, False), (0.2, True)])
def test_a_real_dense_crowd_is_turbulent_when_shaken_and_not_from_jitter(data, sway, is_turbulent):
    (site, steps), random = recording("3 m door"), np.random.default_rng(0)
    monitor, kinds = SiteMonitor(site), set()
    for number, (ids, xy) in enumerate(steps):
        t = 0.4 * number
        view = SiteView.whole(t, ids, random.normal(xy, 0.04) + sway * np.sin(2 * t))
        kinds |= {hazard.kind for hazard in monitor.read(view, ()).hazards}
    assert (HazardKind.TURBULENCE in kinds) == is_turbulent
