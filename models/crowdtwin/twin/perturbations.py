"""How the runs of an ensemble differ: in each thing that is not known of the crowd."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaincinv, ndtri

from crowdtwin.arrays import Floats
from crowdtwin.crowd.numerics.rng import purpose
from crowdtwin.crowd.parameters import Parameters
from crowdtwin.crowd.state import CrowdState
from crowdtwin.site.site import Site
from crowdtwin.tracks.density_field import SHARED_ERROR
from crowdtwin.twin.estimation.counted_people import redrawn
from crowdtwin.twin.hypercube import drawn_demands, quantiles

SPEED_LOG_SD, DOOR_FLOW_LOG_SD, RATE_LOG_SD, INTENT_LOG_SD = 0.07, 0.12, 0.2, 0.4
"""Standard deviations between runs of the logarithms of speed, door flow, arrival rate, and each
exit's odds. The rates also vary by how few arrivals they rest on."""

UNTRIED_LOG_SD = 1.5
"""The same for each exit's odds while nobody has left. Before a fork, a crowd that will all go one
way looks like one that will split."""

PACKING_LOG_SD = 0.12
"""The same for how tightly people pack."""


class Perturbations:
    """Each run's perturbed inputs, from a Latin hypercube so that few runs span each range."""

    def __init__(self, site: Site, state: CrowdState, runs: int, seed: int) -> None:
        def chances(*what: object) -> Floats:
            return quantiles(runs, seed, *what)

        def factors(log_sd: float, *what: object) -> Floats:
            return np.exp(log_sd * ndtri(chances(*what)))

        self._state, self._seed = state, int(seed)
        self._counted = factors(SHARED_ERROR, "counted")
        self._speed = factors(SPEED_LOG_SD, "speed")
        self._door_flow = factors(DOOR_FLOW_LOG_SD, "door flow")
        packing = np.ones(len(site.exits)) if state.packing is None else state.packing
        self._packing = np.outer(factors(PACKING_LOG_SD, "packing"), packing)
        self._switching = chances("switching")
        doubt = INTENT_LOG_SD + state.untried * (UNTRIED_LOG_SD - INTENT_LOG_SD)
        odds = [factors(doubt, "intent", name) for name in site.exits]
        self._odds = np.reshape(odds, (len(odds), runs)).T
        self._expected = drawn_demands(state.expected, runs, seed)
        drift = factors(RATE_LOG_SD, "rate")
        counts = [max(source.seen, 0.5) for source in state.sources]
        self._rates = [
            drift * gammaincinv(count, chances("count", index)) / count
            for index, count in enumerate(counts)
        ]

    def parameters(self, chosen: Parameters, run: int) -> Parameters:
        """The simulator's, for one run."""
        return chosen.adjusted(speed=self._speed[run], door_flow=self._door_flow[run])

    def state(self, run: int) -> CrowdState:
        """The crowd that one run starts from."""
        random = np.random.default_rng(purpose(self._seed, "field", run))
        state = redrawn(self._state, random, self._counted[run])
        sources = tuple(
            replace(
                source,
                rate=source.rate * rates[run],
                exit_shares=self._lean(source.exit_shares, run),
            )
            for source, rates in zip(state.sources, self._rates, strict=True)
        )
        return replace(
            state,
            free_speed=state.free_speed * self._speed[run],
            exit_chances=self._lean(state.exit_chances, run),
            sources=sources,
            expected=self._expected[run],
            packing=self._packing[run],
            switching=self._switching[run] if state.switching is None else state.switching,
        )

    def _lean(self, chances: Floats, run: int) -> Floats:
        """Shift everyone's choice of exit the same way, since errors in reading it are shared."""
        leaning = chances * self._odds[run]
        total = chances.sum(axis=-1, keepdims=True)
        return leaning * total / np.maximum(leaning.sum(axis=-1, keepdims=True), 1e-300)
