import json
import math
from dataclasses import replace

import pytest

from crowdtwin import InputError, Parameters, Simulation
from crowdtwin.crowd.plan import OpenExit, Send
from crowdtwin.drill.runner import run_drill
from crowdtwin.learning import calibrate_simulator, finetune_forecaster
from crowdtwin.learning.promotion import Comparison
from crowdtwin.learning.training_window import TrainingWindow
from crowdtwin.twin.simulator_fit import SimulatorFit
from tests.sites import hall

ORDER = (OpenExit("north"), Send(None, "north", 1.0))


def window(*, order=ORDER, seconds=80, rate=2.6, **secrets):
    site = hall(stop=100, rate=rate)
    compliance = secrets.pop("compliance", site.advice.compliance)
    crowd = Simulation(
        site, seed=5, parameters=Parameters(**secrets), compliance=compliance, fps=None
    )
    result = run_drill(
        site, lambda now: order if now.t == 20 else (), crowd, duration=seconds, keep_tracks=True
    )
    return TrainingWindow(site, result.tracks, result.executed, b"")


def fitted(window):
    candidate = calibrate_simulator.retrain(window)
    return candidate, SimulatorFit.of(window.site, candidate.content)


def test_a_slow_and_stubborn_crowd_is_found_out():
    candidate, fit = fitted(window(speed=0.7, compliance=0.25))
    assert candidate.is_better
    assert fit.parameters.speed == pytest.approx(0.7, abs=0.08)
    assert fit.compliance == pytest.approx(0.25, abs=0.15)


def test_people_who_ignore_an_open_door_are_not_taken_for_people_who_ignore_advice():
    _, fit = fitted(window(order=(OpenExit("north"), Send(None, "north", 0.3))))
    assert fit.compliance > 0.4
    assert fit.known_switching < 0.2


def test_a_slow_door_is_found_out():
    candidate, fit = fitted(window(order=(), door_flow=0.65))
    assert candidate.is_better
    assert fit.parameters.door_flow == pytest.approx(0.65, abs=0.13)
    assert fit.parameters.speed == pytest.approx(1, abs=0.2)


def test_one_lesson_moves_a_door_flow_less_when_earlier_ones_agree_on_it():
    slow = window(order=(), door_flow=0.65)
    settled = SimulatorFit(Parameters(), 0.7, queued=calibrate_simulator.REMEMBERED_QUEUERS)
    (_, fresh), (_, steady) = fitted(slow), fitted(replace(slow, model=settled.to_bytes()))
    assert fresh.queued > 0
    assert fresh.parameters.door_flow < steady.parameters.door_flow < 1


def test_what_the_tracks_do_not_show_stays_as_it_was():
    _, fit = fitted(window(order=(), rate=0.4))
    assert (fit.compliance, fit.asked) == (0.7, 0)
    assert fit.parameters.door_flow == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("trainer", [calibrate_simulator, finetune_forecaster])
def test_a_few_seconds_teach_nothing(trainer):
    assert trainer.retrain(window(seconds=8)) is None


@pytest.mark.parametrize("error", [0.5, 0.6, math.nan])
def test_a_candidate_that_is_not_better_is_not_promoted(error):
    assert not Comparison("error", 0.5, error, margin=0.0).is_better


def test_a_stored_fit_of_version_1_opens_and_a_newer_one_is_refused():
    stored = {
        "version": 1,
        "parameters": {"version": 1, "name": "default", "speed": 0.8, "door_flow": 0.9},
        "compliance": 0.5,
        "asked": 40.0,
        "switching": 0.2,
        "tempted": 9.0,
        "queued": 12.0,
    }
    fit = SimulatorFit.of(hall(), json.dumps(stored).encode())
    assert fit == SimulatorFit(Parameters(speed=0.8, door_flow=0.9), 0.5, 40.0, 0.2, 9.0, 12.0, 1)
    assert SimulatorFit.of(hall(), fit.to_bytes()) == fit
    with pytest.raises(InputError, match="Upgrade crowdtwin"):
        SimulatorFit.of(hall(), json.dumps(stored | {"version": 3}).encode())
