"""Trials and hindsight keep to the exits' timetable on a live site's clock."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from crowdtwin import HoldEntrance, Simulation, Tracks
from crowdtwin.learning.hindcast import Hindcast
from crowdtwin.learning.training_window import TrainingWindow
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation
from tests.sites import hall, hall_keys

BEGAN, NOW, STOP = 1.8e9, 20.0, 60.0
EXITS = hall_keys(north={"opens_at": 52})["exits"]
SITE = hall(exits=EXITS | {"east": EXITS["east"] | {"closes_at": 30}})
LIVE, FIT = SITE.started_at(BEGAN), SimulatorFit.of(SITE)


@cache
def happened():
    """The tracks on the live clock, and how many left by the east exit after `NOW`."""
    crowd = Simulation(SITE, fps=2.5)
    crowd.advance(STOP)
    tracks, gone = crowd.tracks, crowd.departures
    east = np.count_nonzero((gone.t > NOW) & (gone.exit == 0))
    return Tracks(tracks.ids, tracks.t + BEGAN, tracks.xy), east


def test_a_trial_lets_as_many_through_as_get_there_before_closing_time():
    tracks, east = happened()
    recent = tracks.between(BEGAN, BEGAN + NOW + 0.2)
    situation = Situation.read(LIVE, recent, BEGAN + NOW, executed=(), fit=FIT)
    trial = situation.look_ahead(LIVE, (HoldEntrance("west", 10),), runs=3, delay=8)
    assert trial.exit_counts["east"].mean() == pytest.approx(east, abs=7)
    assert trial.exit_counts["north"].min() > 20


def test_hindsight_closes_and_opens_exits_when_they_did():
    episode = Hindcast(TrainingWindow(LIVE, happened()[0], (), b""), BEGAN + NOW, BEGAN + STOP, FIT)
    # This crowd wants the east exit, and not whichever is nearest.
    simulated = episode.simulated(replace(FIT, switching=0.0), runs=3)
    assert simulated.left == pytest.approx(episode.observed().left, abs=10)
