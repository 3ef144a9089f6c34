import math

import numpy as np
import pytest
import torch
from scipy.stats import multivariate_normal

from crowdtwin import InputError, Tracks
from crowdtwin.forecast.features import features
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.forecast.metrics import score, score_samples
from crowdtwin.forecast.network import Network
from crowdtwin.forecast.samples import Samples
from crowdtwin.forecast.training import loop
from crowdtwin.forecast.training.loop import (
    TrainingConfig,
    TrainingSet,
    calibrate,
    fine_tune,
    note_habits,
    train,
)
from crowdtwin.forecast.training.losses import likelihood_loss
from tests.library.forecast.walks import round_a_corner, strolls, tracks_of


@pytest.fixture(scope="module")
def shipped():
    return Forecaster.load()


@pytest.fixture(scope="module")
def circling():
    return TrainingSet.of(tracks_of(strolls(60, 24, curving=0.3, side=200)), retime=False)


def test_training_from_nothing_learns_that_people_keep_turning(circling):
    trained = train(circling, TrainingConfig(steps=80, batch=32), seed=0)
    result = score(trained, tracks_of(strolls(60, 24, curving=0.3, side=200, seed=1)))
    assert result.ade < 0.75 * result.constant_velocity_ade


def test_an_interrupted_run_resumes_to_the_same_weights(circling, tmp_path, monkeypatch):
    config, checkpoint = TrainingConfig(steps=6, batch=16), tmp_path / "run.checkpoint"
    monkeypatch.setattr(loop, "CHECKPOINT_SECONDS", 0)

    def interrupt(done):
        if done >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(circling, config, seed=1, checkpoint=checkpoint, progress=interrupt)
    with pytest.raises(InputError, match="other tracks or options"):
        train(circling, config, seed=2, checkpoint=checkpoint)
    shown = []
    resumed = train(circling, config, seed=1, checkpoint=checkpoint, progress=shown.append)
    assert len(shown) == 3
    assert resumed.to_bytes() == train(circling, config, seed=1).to_bytes()


def test_fine_tuning_learns_a_site_and_leaves_the_original_alone(shipped):
    before, later = shipped.to_bytes(), round_a_corner(10, seed=1)
    tuned = Forecaster.from_bytes(fine_tune(shipped, round_a_corner(15), seed=0).to_bytes())
    assert score(tuned, later).ade < 0.6 * score(shipped, later).ade
    assert shipped.to_bytes() == before


def test_with_nothing_to_learn_from_fine_tuning_changes_nothing(shipped):
    assert fine_tune(shipped, Tracks.empty(), seed=0) is shipped
    assert fine_tune(shipped, tracks_of(strolls(5, 10)), seed=0) is shipped


def test_a_habit_holds_only_at_its_place_and_for_walkers(shipped):
    local = note_habits(shipped, Samples.of(round_a_corner(30)))
    towards_corner = np.arange(-7, 1)[:, None] * [0.5, 0] + [8, 0]

    def shift(path):
        tracks = tracks_of([path])
        return local.predict(tracks).best[0, -1] - shipped.predict(tracks).best[0, -1]

    assert shift(towards_corner)[1] > 2
    assert not shift(towards_corner + np.array([0, -20])).any()
    assert not shift(towards_corner[[-1] * 8]).any()


def test_the_same_tracks_noted_twice_count_once(shipped):
    cases = Samples.of(round_a_corner(5))
    once = note_habits(shipped, cases)
    assert note_habits(once, cases).to_bytes() == once.to_bytes()


def test_calibration_brings_the_regions_towards_nine_in_ten(shipped):
    first, second = (
        Samples.of(tracks_of(strolls(200, 22, curving=0.2, side=500, seed=seed))) for seed in (0, 1)
    )
    narrow = calibrate(shipped, [Samples.of(tracks_of(strolls(200, 22, curving=0, side=500)))])
    before = score_samples(narrow, second).coverage
    after = score_samples(calibrate(narrow, [first]), second).coverage
    assert abs(after - 0.9) < abs(before - 0.9) / 3


def test_a_limit_on_cases_samples_the_whole_recording():
    cases = Samples.of(round_a_corner(50), limit=100)
    assert 100 <= len(cases) < 105
    assert cases.ids.min() < 10 < 40 < cases.ids.max()


def test_neighbours_who_leave_are_still_neighbours():
    tracks = tracks_of(strolls(2, 20, side=1))
    cases = Samples.of(tracks.select((tracks.ids == 1) | (tracks.t < 2.9))).fully_observed()
    assert cases.ids.tolist() == [1]
    assert cases.histories.seen[0, 1].all()


def test_the_likelihood_is_that_of_a_bivariate_gaussian():
    error, covariance = [0.3, -0.8], [[0.25, 0.6], [0.6, 4.0]]
    expected = -multivariate_normal(cov=covariance).logpdf(error)
    loss = likelihood_loss(torch.tensor(error), torch.tensor([0.5, 2.0, 0.6]))
    assert float(loss) + math.log(2 * math.pi) == pytest.approx(float(expected), abs=1e-5)


def test_the_physics_head_gives_the_derivative_of_its_own_polynomial(circling):
    histories = circling.samples.histories[:1]
    with torch.no_grad():
        output = Network()(
            features(torch.from_numpy(histories.xy), torch.from_numpy(histories.seen))
        )
    steps = np.arange(1, 13)
    slope = np.polynomial.Polynomial.fit(steps, output.best[0, :, 1].numpy(), 4).deriv()(steps)
    assert np.allclose(slope, output.best_velocity[0, :, 1].numpy(), atol=1e-4)
