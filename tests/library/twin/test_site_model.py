"""What a twin learns of its site, and how that is stored and judged."""

import io
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pytest

import crowdtwin
from crowdtwin import InputError, Site
from crowdtwin.backtest.recording import Recording
from crowdtwin.learning.route_trial import RouteTrial
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.site_model.calendar import ArrivalCalendar
from crowdtwin.twin.site_model.model import SiteModel
from crowdtwin.twin.site_model.sampler import Sample
from crowdtwin.twin.site_twin import SiteTwin
from scenarios import doors
from scenarios.growing_jams import first_signs
from scenarios.real_outlooks import door_scene
from tests.sites import box, hall

SHOP_KEYS = {
    "name": "shop",
    "floor": box(0, 0, 30, 20),
    "exits": {"east": {"area": box(29, 0, 30, 4)}, "north": {"area": box(26, 19, 30, 20)}},
    "entrances": {"west": {"area": box(0, 0, 1, 4)}},
    "zones": {"kiosk": {"area": box(10, 13, 16, 19)}},
    "advice": {"horizon": 60},
}
SHOP = Site(**SHOP_KEYS)
FIRST_ID = 987_654_321


@cache
def shoppers(kiosk=(13, 16), seconds=420, day=0):
    """One every 4 s makes a detour to the kiosk, stands for 40 s, and leaves by the north."""
    times = np.arange(0, 75.1, 0.4)
    corners = np.array([(0.5, 2), kiosk, kiosk, (28, 19.3)])
    path = np.column_stack([np.interp(times, (0, 18, 58, 75), axis) for axis in corners.T])
    spread = np.interp(times, (0, 18, 58, 75), (0.2, 2.6, 2.6, 0.2))[:, None]
    shifts = np.random.default_rng(day).uniform(-1, 1, (seconds // 4, 2))
    people = [
        Tracks(np.full(len(times), FIRST_ID + n), (4 * n + times).round(3), path + spread * shift)
        for n, shift in enumerate(shifts)
    ]
    return Recording(SHOP, Tracks.concatenate(people).between(0, seconds))


def taught(recording, model=None):
    twin = SiteTwin(SHOP, model)
    twin.observe(recording.in_hindsight())
    return twin


def test_a_detour_and_a_stay_are_learnt_that_no_simulation_shows():
    steps, fit = shoppers().known_at(420), SimulatorFit.of(SHOP)
    long = taught(shoppers()).look(steps, fit=fit).long["kiosk"]
    present = np.count_nonzero((steps[-1].xy[:, 1] > 13) & (abs(steps[-1].xy[:, 0] - 13) < 3)) / 36
    assert present > 0.3
    np.testing.assert_allclose(long.median[[3, 12, 30, 90]], present, rtol=0.2)
    assert (long.low[1:] < present).all() and (long.high[1:] > present).all()


def test_those_who_have_just_come_are_bound_for_where_others_went():
    live = taught(shoppers()).look(shoppers().known_at(420), fit=SimulatorFit.of(SHOP))
    state = live.situation.state
    assert (state.exit_chances[state.xy[:, 0] < 8, 1] > 0.8).all()
    assert np.median(state.stays[state.stays > 0]) == pytest.approx(35, abs=20)


def test_a_stored_model_opens_the_same_and_holds_no_id():
    model = taught(shoppers()).model
    content = model.to_bytes()
    with (
        np.load(io.BytesIO(content)) as stored,
        np.load(io.BytesIO(SiteModel(SHOP, content).to_bytes())) as again,
    ):
        for key in stored:
            np.testing.assert_array_equal(stored[key], again[key])
            assert not np.isin(stored[key], FIRST_ID + np.arange(200)).any()


def test_a_model_follows_exits_that_are_reordered_and_zones_that_are_new():
    content = taught(shoppers()).model.to_bytes()
    exits = dict(reversed(SHOP_KEYS["exits"].items()))
    changed = Site(**SHOP_KEYS | {"exits": exits, "zones": {"all": {"area": box(0, 0, 30, 20)}}})
    north, east = SiteModel(changed, content).routes.destinations("west", list(exits))
    assert north > 70 and east == 0


def test_a_damaged_or_newer_model_is_refused():
    np.savez(newer := io.BytesIO(), version=2)
    for content, problem in (
        (newer.getvalue(), "Upgrade"),
        (b"PK\x03\x04 cut", "damaged"),
        (b"?", "damaged"),
    ):
        with pytest.raises(InputError, match=problem):
            SiteModel(SHOP, content)


def test_routes_win_their_trial_only_on_the_crowd_that_they_know():
    known, other = (taught(shoppers(kiosk)).model.routes for kiosk in ((13, 16), (20, 5)))
    trial, twin = RouteTrial({"known": known, "other": other}), SiteTwin(SHOP)
    assert trial.compare("other", "known") is None
    twin.on_sample = trial.add
    twin.observe(shoppers().in_hindsight())
    assert trial.compare("other", "known").is_better
    assert not trial.compare("known", "other").is_better
    assert not trial.compare("known", "known").is_better


def test_a_rush_is_expected_at_its_hour_on_weekdays_and_not_on_sundays():
    calendar, monday = (
        ArrivalCalendar(SHOP, UTC),
        datetime(2030, 6, 3, 7, 40, tzinfo=UTC).timestamp(),
    )
    unused = dict.fromkeys(("walkers", "zones", "moves", "departures", "newcomers", "trips"))
    for day in range(7):
        for second in range(0, 2400, 2):
            is_rush = day < 5 and 1200 <= second < 1800
            arrivals = np.array([0, 8.0 if is_rush else 1.0])
            calendar.learn(Sample(t=monday + day * 86_400 + second, arrivals=arrivals, **unused))
    (usual, rise), (_, sunday) = (
        calendar.expected("west", monday + day * 86_400 + 600, 450, lately=0.5) for day in (7, 13)
    )
    assert rise[:290].max() < 0.1 and (usual + rise)[310:].min() == pytest.approx(4, rel=0.2)
    assert sunday.max() < 0.1


def assert_no_later(signs):
    assert signs
    for learnt, alone in signs.values():
        assert np.isfinite(alone).all() and (learnt <= alone).all()


def test_a_calm_past_does_not_delay_the_warning_of_a_rush():
    site = hall()
    assert_no_later(
        first_signs(site, crowdtwin.simulate(site, seed=2).tracks, calm=200, seconds=36)
    )


def test_nor_that_of_a_real_crowd_at_a_wide_door(data):
    door = doors.RECORDED[0]
    assert_no_later(first_signs(door_scene(door), door.recording(data), calm=160, seconds=14))
