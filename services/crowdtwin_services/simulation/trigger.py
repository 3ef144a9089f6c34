"""When an outlook starts: on the site's steps, with a forecast if one comes in time."""

from typing import NamedTuple

from crowdtwin.twin.cadence import Cadence
from crowdtwin_services.runtime.track_window import EPSILON
from crowdtwin_services.wire import pb

PATIENCE = 3.3
"""Site seconds that a step waits for its forecast. A slow sensor's steps come 3 s at once."""


class Start(NamedTuple):
    """The site time of an outlook, and the forecast from it if there is one."""

    t: float
    forecast: pb.Forecast | None


class Trigger:
    """For one run. Once a forecast has failed to come, no step waits until one comes again."""

    def __init__(self) -> None:
        self._cadence = Cadence()
        self._due: float | None = None
        self._waits = True

    def hear_of_forecast(self) -> None:
        """Note that the forecaster is at work."""
        self._waits = True

    def step(self, step: pb.Tracks) -> None:
        """Note a step of the run."""
        if self._cadence.is_due(step.header.t, len(step.ids)):
            self._due = step.header.t

    def take(self, now: float, forecasts: list[pb.Forecast]) -> Start | None:
        """The outlook to start, given the newest step's time and the run's recent forecasts."""
        if (due := self._due) is None:
            return None
        # A forecast may overtake its tracks, since they are different topics.
        ready = [f for f in forecasts if due - EPSILON <= f.header.t <= now + EPSILON]
        if not ready and self._waits and now - due < PATIENCE:
            return None
        self._due, self._waits = None, bool(ready)
        return Start(ready[0].header.t, ready[0]) if ready else Start(now, None)
