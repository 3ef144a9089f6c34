"""How full a timetable's calls turn out to be, against what was planned or reported."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdtwin.site.site import Site
from crowdtwin.twin.demand.calls import Call
from crowdtwin.twin.site_model.stored import Arrays, by_name, names_of

KEPT_A_CALL = 0.95
PRIOR_CALLS = 3.0
SPREADS = 0.25, 0.08
"""Of a load's logarithm until it is learnt: as planned, and as reported."""

RANGE = 0.5, 2.0
"""A call beyond these factors was more likely another one, or two."""


class LoadFactors:
    """For each timetable, one factor on planned loads and one on reported ones."""

    def __init__(self, site: Site) -> None:
        self._names = list(site.timetables)
        self._sums = np.zeros((len(self._names), 2, 3))
        self._learnt: deque[tuple[str, float]] = deque(maxlen=1000)

    def factor(self, call: Call) -> float:
        """The mean of the earlier calls' factors, shrunk towards 1."""
        factors, _, calls = self._sums[
            self._names.index(call.timetable), int(call.is_load_reported)
        ]
        return float((factors + PRIOR_CALLS) / (calls + PRIOR_CALLS))

    def spread(self, call: Call) -> float:
        """The standard deviation of the logarithm of its load."""
        _, squares, calls = self._sums[
            self._names.index(call.timetable), int(call.is_load_reported)
        ]
        prior = SPREADS[call.is_load_reported] ** 2
        return float(np.sqrt((squares + PRIOR_CALLS * prior) / (calls + PRIOR_CALLS)))

    def learn(self, call: Call, came: float) -> None:
        """Count a call that is over, once."""
        if call.people and (call.timetable, call.due) not in self._learnt:
            self._learnt.append((call.timetable, call.due))
            sums = self._sums[self._names.index(call.timetable), int(call.is_load_reported)]
            factor = np.clip(came / call.people, *RANGE)
            sums[:] = KEPT_A_CALL * sums + (factor, np.log(factor / self.factor(call)) ** 2, 1)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """For storing."""
        return {"timetables": names_of(self._names), "sums": self._sums}

    def restore(self, stored: Arrays) -> None:
        """Take up the sums of the timetables that the site still has."""
        by_name(stored["sums"], stored["timetables"].tolist(), self._names, self._sums)
