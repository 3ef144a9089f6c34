"""Above 400 people, runs and forecasts are spent where they decide something."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin import Forecaster, simulate
from crowdtwin.measures.series import moments
from crowdtwin.twin.cadence import Cadence
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin.twin.live_forecast import is_forecast_due, live_forecast
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.site_model.correction import band_around, simulated_spread
from crowdtwin.twin.site_twin import SiteTwin
from crowdtwin.twin.situation import warns
from crowdtwin.twin.track_segments import tracks_of
from crowdtwin.vision.view import SiteView
from scenarios.large_crowds import calm_concourse, jammed_hall


@cache
def watched(scene):
    site = with_door_zones(scene(600))
    tracks = simulate(site, duration=10, fps=2.5).tracks
    return site, [SiteView.whole(t, tracks.ids[r], tracks.xy[r]) for t, r in moments(tracks)]


def two_looks(site, steps):
    """The second outlook of a twin, and the sizes of all the ensembles that both took."""
    twin, sizes = SiteTwin(site), []

    def look_ahead(site, situation, runs):
        sizes.append(runs)
        return situation.look_ahead(site, runs=runs)

    for known in (steps[:-5], steps):
        live = twin.look(known, fit=SimulatorFit.of(site), look_ahead=look_ahead)
    return live, sizes


def test_a_clear_jam_gets_two_runs_and_a_band_that_is_no_wider_for_it():
    live, sizes = two_looks(*watched(jammed_hall))
    door = live.outlook.zones["east door"]
    assert sizes == [4, 2] and warns(door) and not live.is_calm
    assert 0.05 < np.mean(door.high - door.low) < 3


def test_a_calm_site_gets_two_runs_and_says_that_it_is_calm():
    live, sizes = two_looks(*watched(calm_concourse))
    assert sizes == [4, 2] and live.is_calm


def test_a_zone_near_its_threshold_gets_the_whole_ensemble():
    site, steps = watched(jammed_hall)
    zones = {name: zone.model_copy(update={"threshold": 6.0}) for name, zone in site.zones.items()}
    live, sizes = two_looks(site.model_copy(update={"zones": zones}), steps)
    assert sizes == [4, 6, 2, 6] and not live.is_calm


def test_a_pooled_band_holds_nine_in_ten_new_runs_and_is_far_narrower_than_a_pairs_own():
    runs = np.random.default_rng(0).normal(100, 10, (9, 20_000))
    pair, earlier, truth = runs[:2], np.split(runs[2:8], 3), runs[8]
    spread = simulated_spread(pair, earlier)
    low, _, high = band_around(pair.mean(axis=0), spread)
    assert 0.89 < np.mean((low < truth) & (truth < high)) < 0.95
    assert spread.mean() < 0.55 * simulated_spread(pair).mean()


@given(st.integers(401, 100_000), st.booleans(), st.integers(0, 10**9))
def test_each_outlook_comes_in_time_and_falls_on_a_forecast(people, is_calm, first_step):
    cadence, last, outlooks = Cadence(), None, []
    cadence.is_calm = is_calm
    for step in range(300):
        t = round((first_step + step) * 0.4, 6)
        last = t if is_forecast_due(t, last, people) else last
        if cadence.is_due(t, people):
            outlooks.append(step)
            assert last == t
    assert np.diff(outlooks).max() == (50 if is_calm else 25)


def test_those_nearest_the_zones_get_the_forecast_that_they_would_get_among_everyone():
    (site, steps), forecaster = watched(jammed_hall), Forecaster.load()
    some, whole = live_forecast(forecaster, site, steps), forecaster.predict(tracks_of(steps))
    chosen = np.isin(whole.ids, some.ids)
    assert len(some.ids) == 400
    assert some.best == pytest.approx(whole.best[chosen], abs=1e-3)
    at_the_door = np.hypot(*(steps[-1].xy - site.exits["east"].area.centroid.coords[0]).T) < 6
    assert at_the_door.sum() > 50 and np.isin(steps[-1].ids[at_the_door], some.ids).all()


def test_up_to_400_people_everyone_is_forecast_at_every_step():
    site, steps = watched(jammed_hall)
    fewer = [replace(step, ids=step.ids[:400], xy=step.xy[:400]) for step in steps]
    assert set(live_forecast(Forecaster.load(), site, fewer).ids) == set(fewer[-1].ids)
    assert is_forecast_due(0.8, 0.4, 400) and not is_forecast_due(0.8, 0.4, 401)
