"""How fast the queue in each zone clears, as a factor on the flow model's capacities."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from crowdtwin.arrays import Bools, Floats
from crowdtwin.crowd.demand import BIN
from crowdtwin.site.site import Site
from crowdtwin.twin.site_model.stored import Arrays, by_name, names_of

FACTORS = np.exp(np.linspace(-0.4, 0.4, 11))
"""With each of which a hindcast is made."""

PRIOR_SPREAD, LEAST_SPREAD = 0.1, 0.03
"""Of the factor's logarithm: before any queue has been seen, and however many have."""

TELLING = 0.5, 1.25
"""The shares of a zone's threshold between which its density tells of the capacity. Above, it
tells how tightly people stand."""

ERROR, ALIKE = 0.2, 20.0
"""The usual error of that share, and the seconds for which it stays much the same."""

KEPT_A_QUEUE = 0.9

_FINE = np.linspace(np.log(FACTORS[0]), np.log(FACTORS[-1]), 161)


class Capacities:
    """For each zone and factor, minus the log-likelihood of the queues that were seen."""

    def __init__(self, site: Site) -> None:
        self._names = list(site.zones)
        self._misfits = np.zeros((len(self._names), len(FACTORS)))

    def learn(self, hindcast: Floats, observed: Floats, zones: Bools) -> None:
        """Densities as shares of the threshold: (factors, bins, zones) and (bins, zones)."""
        smooth = uniform_filter1d(np.vstack([hindcast, observed[None]])[..., zones], 5, axis=1)
        told = smooth.clip(*TELLING)
        misfit = np.sum((told[:-1] - told[-1]) ** 2, axis=1).T * BIN / ALIKE / (2 * ERROR**2)
        misfit -= misfit.min(axis=1, keepdims=True)
        shown = np.minimum(misfit.max(axis=1, keepdims=True) / 10, 1)
        self._misfits[zones] = KEPT_A_QUEUE**shown * self._misfits[zones] + np.minimum(misfit, 8)

    def of(self, fronts: Bools) -> tuple[Floats, Floats]:
        """The mean and the spread of the factor's logarithm, for gateways with these zones."""
        between = np.array([np.interp(_FINE, np.log(FACTORS), row) for row in np.eye(len(FACTORS))])
        misfit = fronts @ self._misfits @ between + (_FINE / PRIOR_SPREAD) ** 2 / 2
        weights = np.exp(misfit.min(axis=1, keepdims=True) - misfit)
        mean, square = (weights @ _FINE**power / weights.sum(axis=1) for power in (1, 2))
        return mean, np.sqrt(np.maximum(square - mean**2, LEAST_SPREAD**2))

    def arrays(self) -> dict[str, NDArray[Any]]:
        """For storing."""
        return {"zones": names_of(self._names), "misfits": self._misfits}

    def restore(self, stored: Arrays) -> None:
        """Take up what is known of the zones that the site still has."""
        by_name(stored["misfits"], stored["zones"].tolist(), self._names, self._misfits)
