"""When an outlook starts: on the site's steps, with a forecast if one comes in time."""

from collections.abc import Iterable

from crowdtwin.clock import EPSILON
from crowdtwin.twin.cadence import Cadence

PATIENCE = 3.3
"""Site seconds that a step waits for its forecast. A slow sensor's steps come 3 s at once."""


class OutlookTrigger:
    """For one run. Once a forecast has failed to come, no step waits until one comes again."""

    def __init__(self) -> None:
        self._cadence = Cadence()
        self._due: float | None = None
        self._waits = True

    def hear_of_forecast(self) -> None:
        """Note that the forecaster is at work."""
        self._waits = True

    def hear_of_outlook(self, *, is_calm: bool) -> None:
        """Note whether the newest outlook left every zone far from its threshold."""
        self._cadence.is_calm = is_calm

    def step(self, t: float, people: int, *, is_advising: bool = False) -> None:
        """Note a step of the run, and whether advice awaits a decision."""
        if self._cadence.is_due(t, people, is_urgent=is_advising):
            self._due = t

    def take(self, now: float, forecast_times: Iterable[float]) -> float | None:
        """The time to start an outlook from, given those of the newest step and of forecasts."""
        if (due := self._due) is None:
            return None
        # A forecast may overtake its tracks on the way here.
        ready = [t for t in forecast_times if due - EPSILON <= t <= now + EPSILON]
        if not ready and self._waits and now - due < PATIENCE:
            return None
        self._due, self._waits = None, bool(ready)
        return ready[0] if ready else now
