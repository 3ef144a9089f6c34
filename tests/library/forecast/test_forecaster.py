import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import safetensors.torch
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin import InputError, Tracks, weights_file
from crowdtwin.forecast.forecast import REGION_90
from crowdtwin.forecast.forecaster import SHIPPED_WEIGHTS, Forecaster
from crowdtwin.forecast.metrics import score, score_samples, squared_mahalanobis
from crowdtwin.forecast.samples import Samples
from crowdtwin.forecast.training import eth_ucy
from tests.library.forecast.walks import round_a_corner, strolls, tracks_of


@pytest.fixture(scope="module")
def forecaster():
    return Forecaster.load()


def error(forecast, future):
    return np.linalg.norm(forecast.best - future, axis=-1).mean()


def test_straight_walks_are_forecast_to_within_30_cm(forecaster):
    crowds = [strolls(30, 20, seed=seed, curving=0) for seed in range(30)]
    errors = [error(forecaster.predict(tracks_of(paths[:, :8])), paths[:, 8:]) for paths in crowds]
    assert np.mean(errors) < 0.3


def test_a_forecast_has_a_best_guess_regions_and_scored_modes(forecaster):
    paths = strolls(30, 20, curving=0)
    forecast = forecaster.predict(tracks_of(paths[:, :8]))
    assert forecast.t == pytest.approx(2.8)
    assert forecast.ids.tolist() == list(range(1, 31))
    assert forecast.modes.shape == (30, 20, 12, 2)
    assert np.allclose(forecast.scores.sum(axis=1), 1, atol=1e-5)
    assert (np.diff(forecast.scores) <= 0).all()
    areas = np.linalg.det(forecast.covariance)
    assert (areas[:, 0] > 0).all()
    assert (areas[:, -1] > areas[:, 3]).all()


def test_the_modes_go_both_left_and_right(forecaster):
    eastwards = np.arange(8)[None, :, None] * [0.5, 0.0]
    ends = forecaster.predict(tracks_of(eastwards)).modes[0, :, -1, 1]
    assert ends.min() < -1 < 1 < ends.max()


def test_every_path_is_a_polynomial_of_the_fourth_order(forecaster):
    forecast = forecaster.predict(tracks_of(strolls(5, 8, curving=0.3)))
    assert abs(np.diff(forecast.best, 4, axis=1)).max() > 1e-4
    assert abs(np.diff(forecast.best, 5, axis=1)).max() < 5e-5
    assert abs(np.diff(forecast.modes, 5, axis=2)).max() < 5e-5


def test_nobody_gets_an_empty_forecast(forecaster):
    assert forecaster.predict(Tracks.empty()).best.shape == (0, 12, 2)
    assert forecaster.predict(tracks_of(strolls(3, 8)), at=60).modes.shape == (0, 20, 12, 2)
    assert not list(forecaster.predict_along(Tracks.empty()))


@given(st.floats(0, 6.28), st.floats(-1e7, 1e7), st.floats(0, 2e9))
def test_origin_rotation_and_clock_make_no_difference(forecaster, angle, shift, start):
    paths = strolls(12, 8, side=8)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    plain = forecaster.predict(tracks_of(paths))
    moved = forecaster.predict(tracks_of(paths @ turn + shift, start=start))
    assert np.allclose(moved.best - shift, plain.best @ turn, atol=2e-3)
    assert np.allclose(moved.covariance, turn.T @ plain.covariance @ turn, atol=5e-3)


@pytest.mark.parametrize("rate", [1, 2, 7, 25])
def test_tracks_at_any_rate_give_about_the_same_forecast(forecaster, rate):
    velocity = np.array([[1.2, 0.3], [-0.4, 1.0]])[:, None]

    def walk(interval):
        t = 6 - interval * np.arange(int(5 / interval), -1, -1)
        return tracks_of(velocity * t[:, None], interval=interval, start=t[0])

    assert error(forecaster.predict(walk(1 / rate)), forecaster.predict(walk(0.4)).best) < 0.15


def test_someone_last_seen_between_steps_does_not_seem_to_brake(forecaster):
    tracks = tracks_of(strolls(4, 101, interval=0.04, curving=0), interval=0.04)
    stale = forecaster.predict(tracks.between(0, 3.85), at=4.0)
    assert error(stale, forecaster.predict(tracks).best) < 0.01


@pytest.mark.parametrize("steps", [[6, 7], [5, 6, 7], [0, 7], [0, 1, 4, 7], [2, 3, 5, 7]])
def test_short_and_gapped_pasts_still_give_direction_and_pace(forecaster, steps):
    paths = strolls(40, 20, curving=0)
    tracks = tracks_of(paths[:, :8])
    forecast = forecaster.predict(tracks.select(np.isin(np.round(tracks.t / 0.4), steps)))
    assert (
        error(forecast, paths[:, 8:])
        < 0.25 * np.linalg.norm(paths[:, 8:] - paths[:, 7:8], axis=-1).mean()
    )


def test_someone_seen_once_may_go_anywhere(forecaster):
    once = forecaster.predict(tracks_of([[[3.0, 4.0]]]))
    standing = forecaster.predict(tracks_of([[[3.0, 4.0]] * 8]))
    assert error(standing, [3, 4]) < 0.05
    assert np.trace(once.covariance[0, -1]) > 10 * np.trace(standing.covariance[0, -1])


def test_jitter_is_not_taken_for_walking(forecaster):
    random = np.random.default_rng(0)
    spots = random.uniform(0, 30, (100, 1, 2))
    forecast = forecaster.predict(tracks_of(spots + random.normal(0, 0.1, (100, 8, 2))))
    assert error(forecast, spots) < 0.2
    assert (
        squared_mahalanobis(forecast.best - spots, forecast.covariance) < REGION_90
    ).mean() > 0.8


def test_only_those_present_are_forecast_and_later_rows_are_not_used(forecaster):
    tracks = tracks_of(strolls(3, 20))
    tracks = tracks.select((tracks.ids != 2) | (tracks.t < 3.7))
    forecast = forecaster.predict(tracks, at=4.0)
    assert forecast.ids.tolist() == [1, 3]
    assert np.array_equal(forecast.best, forecaster.predict(tracks.between(0, 4.01)).best)


def test_a_near_neighbour_counts_and_a_far_one_does_not(forecaster):
    east = np.arange(-7, 1)[:, None] * [0.5, 0.0]
    alone = forecaster.predict(tracks_of([east])).best[0]
    met, far = (forecaster.predict(tracks_of([east, at - east])) for at in ([3, 0.3], [40, 0.3]))
    assert abs(met.best[0] - alone).max() > 0.02
    assert np.allclose(far.best[0], alone, atol=1e-4)


def test_people_on_one_spot_wild_jumps_and_missing_values_give_finite_forecasts(forecaster):
    paths = np.concatenate([np.zeros((14, 8, 2)), strolls(3, 8)])
    paths[-1, 5], paths[-2, 7], paths[-3, 3] = 1e9, 1e9, np.nan
    forecast = forecaster.predict(tracks_of(paths))
    assert len(forecast.ids) == 17
    for values in (forecast.best, forecast.covariance, forecast.modes, forecast.scores):
        assert np.isfinite(values).all()


def test_along_tracks_later_people_are_expected_to_turn_where_earlier_ones_did(forecaster):
    tracks = round_a_corner(12)
    with_habits, without = (
        next(f for f in forecaster.predict_along(tracks, habits=on) if f.t > 88 + 6.3)
        for on in (True, False)
    )
    future = tracks.xy[tracks.ids == 11][17:29]
    assert abs(with_habits.best[-1] - future).mean() < 0.4 * abs(without.best[-1] - future).mean()
    assert np.allclose(
        with_habits.modes - with_habits.best[:, None],
        without.modes - without.best[:, None],
        atol=1e-4,
    )


def test_habits_do_little_harm_where_there_are_none(forecaster):
    paths = strolls(300, 21, curving=0.25, side=6)
    ids = np.arange(300).repeat(21)
    tracks = Tracks.from_arrays(ids, 0.4 * (ids + np.tile(np.arange(21), 300)), paths)

    def mean_error(habits):
        forecasts = list(forecaster.predict_along(tracks, habits=habits))[7:307]
        best = [each.best[each.ids == person][0] for person, each in enumerate(forecasts)]
        return np.linalg.norm(best - paths[:, 8:20], axis=-1).mean()

    assert mean_error(True) < 1.02 * mean_error(False)


@pytest.mark.parametrize("rate", [1, 2.5, 16])
def test_along_tracks_neither_later_rows_nor_the_floors_axes_matter(forecaster, rate):
    tracks = round_a_corner(4).resample(1 / rate)
    turn, shift = np.array([[0.6, 0.8], [-0.8, 0.6]]), [4e6, -3e5]
    xy = (tracks.xy + 5 * (tracks.t > 30.801)[:, None]) @ turn + shift
    plain, changed = (
        [each for each in forecaster.predict_along(given) if each.t < 30.9]
        for given in (tracks, Tracks(tracks.ids, tracks.t, xy))
    )
    assert len(plain) > 70
    for one, other in zip(plain, changed, strict=True):
        assert np.allclose(one.best @ turn + shift, other.best, atol=0.01)


def test_rows_between_the_steps_average_jitter_away(forecaster):
    paths = strolls(200, 191, interval=0.04, curving=0, side=500)
    noisy = paths[:, :71] + np.random.default_rng(0).normal(0, 0.1, (200, 71, 2))
    all_rows = forecaster.predict(tracks_of(noisy, interval=0.04))
    steps_only = forecaster.predict(tracks_of(noisy[:, ::10]))
    assert error(all_rows, paths[:, 80::10]) < 0.85 * error(steps_only, paths[:, 80::10])


def test_someone_who_appeared_within_the_step_already_has_a_direction(forecaster):
    paths = strolls(20, 127, interval=0.04, curving=0, side=500)
    forecast = forecaster.predict(tracks_of(paths[:, :7], interval=0.04))
    assert error(forecast, paths[:, 16::10]) < 0.6


def test_forecasting_along_tracks_without_habits_equals_forecasting_each_step(forecaster):
    tracks = tracks_of(strolls(100, 12))
    later = Tracks.from_arrays(tracks.ids + 100, tracks.t + 1000.1, tracks.xy)
    both = Tracks.concatenate([tracks, later])
    along = list(forecaster.predict_along(both, habits=False))
    assert np.allclose([forecast.t for forecast in along], np.unique(both.t))
    for forecast in along[::7]:
        assert np.allclose(forecast.best, forecaster.predict(both, at=forecast.t).best, atol=1e-3)


def test_threads_can_share_a_forecaster(forecaster):
    crowds = [tracks_of(strolls(20, 8, seed=seed)) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(forecaster.predict, crowds))
    for crowd, forecast in zip(crowds, together, strict=True):
        assert np.allclose(forecast.modes, forecaster.predict(crowd).modes, atol=1e-4)


def test_weights_come_back_as_they_were_saved(forecaster, tmp_path):
    forecaster.save(tmp_path / "w.safetensors")
    assert Forecaster.load(tmp_path / "w.safetensors").to_bytes() == SHIPPED_WEIGHTS.read_bytes()
    assert SHIPPED_WEIGHTS.stat().st_size <= 5e6


def _changed(change):
    tensors = safetensors.torch.load_file(SHIPPED_WEIGHTS)
    change(tensors)
    return weights_file.encode("forecaster", tensors)


def _newer():
    label = json.dumps({"kind": "forecaster", "version": weights_file.VERSION + 1})
    return safetensors.torch.save({}, metadata={"crowdtwin": label})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes, "not a crowdtwin forecaster"),
        (lambda: b"id,t,x,y\n1,0,0,0\n", "not a crowdtwin forecaster"),
        (lambda: SHIPPED_WEIGHTS.read_bytes()[:-100], "damaged"),
        (lambda: weights_file.encode("checkpoint", {}), "not a crowdtwin forecaster"),
        (lambda: _changed(lambda tensors: tensors.pop("merge.bias")), "damaged"),
        (lambda: _changed(lambda tensors: tensors["merge.bias"].fill_(np.nan)), "damaged"),
        (_newer, "Upgrade crowdtwin"),
    ],
)
def test_other_files_are_refused_by_name(tmp_path, content, message):
    (tmp_path / "w.safetensors").write_bytes(content())
    with pytest.raises(InputError, match=f"w.safetensors: .*{message}"):
        Forecaster.load(tmp_path / "w.safetensors")


def test_tracks_too_short_to_judge_have_no_cases(forecaster):
    assert score(forecaster, tracks_of(strolls(5, 13))).cases == 0
    assert score(forecaster, tracks_of(strolls(5, 14))).cases == 5


def test_the_loader_gives_the_cases_and_the_baseline_of_the_literature(forecaster, data):
    cases = Samples.of(eth_ucy.recording("biwi_hotel", data / "eth-ucy")).fully_observed()
    result = score_samples(forecaster, cases)
    assert result.cases == 1197
    assert result.constant_velocity_ade == pytest.approx(0.319, abs=1e-3)
    assert result.constant_velocity_fde == pytest.approx(0.614, abs=1e-3)


def test_a_recording_is_fetched_once_and_checked(data, tmp_path, monkeypatch):
    monkeypatch.setenv("CROWDTWIN_CACHE", str(tmp_path))
    monkeypatch.setattr(eth_ucy, "SOURCE", (data / "eth-ucy").as_uri())
    fetched = eth_ucy.recording("biwi_eth")
    monkeypatch.setattr(eth_ucy, "SOURCE", (tmp_path / "gone").as_uri())
    assert fetched.people == eth_ucy.recording("biwi_eth").people == 360


def test_an_altered_recording_is_refused(tmp_path):
    (tmp_path / "biwi_eth.txt").write_text("780 1 8.46 3.59\n")
    with pytest.raises(InputError, match="missing or altered"):
        eth_ucy.recording("biwi_eth", tmp_path)


def test_the_shipped_weights_beat_constant_velocity_on_a_scene_they_never_saw(forecaster, data):
    frame, person, x, y = np.loadtxt(
        data / "pets/truth.csv", delimiter=",", skiprows=1, usecols=(0, 1, 6, 7), unpack=True
    )
    result = score(forecaster, Tracks.from_arrays(person, frame / 7, np.column_stack([x, y])))
    assert result.ade < 0.95 * result.constant_velocity_ade
    assert result.best_of_20_fde < 0.5 * result.constant_velocity_fde
