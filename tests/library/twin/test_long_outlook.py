"""The flow model, the demand that it is given, and early warnings."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import crowdtwin
from crowdtwin import Site
from crowdtwin.backtest.recording import Recording
from crowdtwin.crowd.demand import BIN, Basis
from crowdtwin.twin.demand.calls import Update
from crowdtwin.twin.demand.expectation import Reports
from crowdtwin.twin.demand.upstream import Count
from crowdtwin.twin.early_warning import expected_jams
from crowdtwin.twin.flow.narrowings import narrowings
from crowdtwin.twin.long_outlook import TIMES
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.site_twin import SiteTwin
from crowdtwin.twin.situation import warns
from crowdtwin.vision.view import SiteView
from scenarios.flow_cases import UNDERGROUND, queue_peaks, with_trains
from scenarios.trains import halt
from tests.sites import hall

TRAIN = {"entrance": "west", "people": 20, "over": 30, "times": [400]}


def empty_floor(site, t=10.0, **reports):
    nobody = np.zeros(0, np.int64), np.zeros((0, 2))
    steps = [
        SiteView.whole(round(at, 6), *nobody) for at in np.arange(max(t - 60, 0), t + 0.1, 0.4)
    ]
    return SiteTwin(site).look(steps, fit=SimulatorFit.of(site), reports=Reports(**reports))


def test_a_train_that_is_late_and_full_warns_minutes_ahead_and_says_so():
    site = hall(timetables={"trains": TRAIN})
    assert not empty_floor(site).long["gates"].warns
    update = Update(t=5, timetable="trains", due=400, delay=120, people=150)
    live = empty_floor(site, updates=[update])
    gates = live.long["gates"]
    assert gates.warns and not warns(live.outlook.zones["gates"])
    assert gates.warnings[0] == pytest.approx(525, abs=25)
    assert gates.rests_on == "the 6:40 of timetable trains, 2 min late, with 150 people reported"
    assert gates.median[TIMES < 450].max() == 0 and gates.median.max() > 3
    assert (
        not empty_floor(site, updates=[update, replace(update, cancelled=True)]).long["gates"].warns
    )


@pytest.mark.parametrize(
    ("delay", "reported", "is_warned_of"), [(0, 900, True), (300, 900, False), (300, 10, True)]
)
def test_where_trains_run_late_a_report_is_awaited_unless_the_feed_is_silent(
    delay, reported, is_warned_of
):
    site = hall(timetables={"trains": TRAIN | {"people": 150, "times": [100, 1350]}})
    earlier = Update(t=reported, timetable="trains", due=100, delay=delay, people=0)
    assert empty_floor(site, t=1000, updates=[earlier]).long["gates"].warns == is_warned_of


def test_the_band_allows_that_a_surge_which_nobody_announced_may_stop():
    site = hall(rate=4.0)
    recording = Recording(site, crowdtwin.simulate(site, duration=21).tracks)
    gates = SiteTwin(site).look(recording.known_at(20), fit=SimulatorFit.of(site)).long["gates"]
    assert gates.warns and gates.median[-1] > 4 and gates.low[-1] < 1


def test_the_ensemble_takes_over_when_the_train_is_near():
    live = empty_floor(hall(timetables={"trains": TRAIN | {"people": 150}}), t=390)
    assert warns(live.outlook.zones["gates"]) and "timetable" in live.long["gates"].rests_on


def test_a_train_that_is_overdue_is_still_expected_but_ever_less():
    site = hall(timetables={"trains": TRAIN | {"people": 150}})
    twin, chances = SiteTwin(site), []
    nobody = np.zeros(0, np.int64), np.zeros((0, 2))
    steps = [SiteView.whole(round(0.4 * step, 6), *nobody) for step in range(2001)]
    for stop in (1150, 2001):
        twin.observe(steps[:stop])
        [demand] = twin.look(
            steps[stop - 150 : stop], fit=SimulatorFit.of(site)
        ).situation.state.expected
        chances.append(demand.chance)
    assert 1 > chances[0] > 0.7 and chances[1] < 0.3


def test_people_who_are_counted_upstream_warn_before_they_are_seen():
    site = hall(upstream={"bridge": {"entrance": "west", "travel": 300}})
    gates = empty_floor(site, t=60, counts=[Count(60, "bridge", 200, 40)]).long["gates"]
    assert gates.warns and gates.warnings[0] == pytest.approx(260, abs=60)
    assert "counted upstream at bridge" in gates.rests_on
    assert not empty_floor(site, t=60, counts=[Count(60, "bridge", 10, 40)]).long["gates"].warns


def test_a_line_of_the_site_counts_upstream():
    far = shapely.box(20, 0, 40, 4)
    site = hall(
        floor=shapely.union(hall().floor, far),
        lines={"bridge": [[30, 0], [30, 4]]},
        upstream={"bridge": {"entrance": "west", "travel": 40, "line": "bridge"}},
    )
    ids = np.arange(40)
    steps = [
        SiteView.whole(round(t, 6), ids, np.column_stack([21 + ids * 0.2 + t, 0.5 + ids % 4]))
        for t in np.arange(0, 10.1, 0.4)
    ]
    [demand] = SiteTwin(site).look(steps, fit=SimulatorFit.of(site)).situation.state.expected
    assert demand.basis is Basis.UPSTREAM and demand.people(0, 40) == pytest.approx(35, abs=10)


def test_a_train_that_has_come_is_not_expected_again_and_teaches_its_load():
    crowd = [{"entrance": "west", "count": 45, "rate": 1.5, "start": 130, "exit": "east"}]
    site = hall(crowd=crowd, timetables={"trains": TRAIN | {"people": 30, "times": [100, 700]}})
    recording = Recording(site, crowdtwin.simulate(site, duration=200).tracks)
    twin, recording.first = SiteTwin(site), 0.0
    twin.observe(recording.in_hindsight())
    for _ in range(2):
        live = twin.look(recording.known_at(recording.last), fit=SimulatorFit.of(site))
    assert live.situation.state.expected == ()
    [call] = twin._schedule.planned("trains", 600, 800)
    assert twin.model.loads.factor(call) == pytest.approx((1.5 + 3) / 4, abs=0.05)


def test_the_flow_model_and_the_simulator_agree_on_the_peaks_of_queues():
    metro = ("eastbound doors", 300, 10, 16), ("westbound doors", 200, 30, 16)
    cases = [with_trains(halt(door), ("north", 150 * door, 10, 50)) for door in (1.4, 2.2)]
    cases.append(with_trains(Site.load(UNDERGROUND), *metro))
    simulated, flowed = np.array([pair for case in cases for pair in queue_peaks(*case).values()]).T
    errors = np.abs(flowed / simulated - 1)
    assert len(errors) >= 4 and errors.mean() < 0.15 and errors.max() < 0.3


def test_a_door_in_a_thin_wall_is_a_narrowing_and_a_pillar_is_none():
    walls = (
        shapely.box(9.98, 0.0, 10.02, 4),
        shapely.box(9.98, 5, 10.02, 14),
        shapely.box(3, 7, 4, 8),
    )
    found = narrowings(shapely.box(0, 0, 20, 20) - shapely.union_all(walls))
    assert [round(each.line.length, 1) for each in found] == [1.0]


def runs_over(*periods):
    """20 runs, of which each given range is over the threshold for a minute from its time."""
    densities = np.zeros((20, 451))
    for runs, start in periods:
        densities[runs, round(start / BIN) : round((start + 60) / BIN)] = 3
    return densities


@pytest.mark.parametrize(
    ("periods", "standing", "seconds"),
    [
        ([(slice(15), 300)], [], [300]),
        ([(slice(15), 800)], [], []),
        ([(slice(20), 800), (slice(3), 300)], [], [800]),
        ([(slice(20), 200), (slice(20), 440)], [], [200, 440]),
        ([(slice(8), 200), (slice(8, 16), 440)], [], []),
        ([(slice(8), 300)], [700], []),
        ([(slice(8), 300)], [320], [300]),
        ([(slice(20), start) for start in range(200, 800, 50)], [], [200]),
        ([(slice(20), 20)], [], []),
    ],
)
def test_each_likely_jam_beyond_the_horizon_is_warned_of(periods, standing, seconds):
    jams = expected_jams(runs_over(*periods), 2.0, 120.0, standing)
    assert [jam.seconds for jam in jams if jam.is_likely] == pytest.approx(seconds, abs=4)


def test_a_door_that_is_slower_than_the_model_is_found_out_from_its_queue():
    crowd = [{"entrance": "west", "count": 130, "rate": 2, "start": 440, "exit": "east"}]
    site = hall(crowd=crowd)
    slow = SimulatorFit.of(site).parameters.adjusted(door_flow=0.65)
    simulation = crowdtwin.Simulation(site, parameters=slow, fps=2.5)
    simulation.advance(560)
    recording, twin = Recording(site, simulation.tracks), SiteTwin(site)
    recording.first = 0.0
    twin.observe(steps := recording.in_hindsight())
    twin.look(steps[-150:], fit=SimulatorFit.of(site))
    [mean], [spread] = twin.model.capacities.of(
        np.array([[name == "gates" for name in site.zones]])
    )
    assert mean < -0.1 and spread < 0.1
