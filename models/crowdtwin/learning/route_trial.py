"""Judging a site model: how well its routes foresee moves that it has not counted yet."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from crowdtwin.learning.promotion import Comparison
from crowdtwin.twin.site_model.routes import RouteCounts
from crowdtwin.twin.site_model.sampler import STRIDE, Sample

BLOCK = 60.0
"""Seconds that count as one case."""

LEAST_BLOCKS, LEAST_MOVES = 4, 200


class RouteTrial:
    """Hears of each sample before it is counted, so that even routes that learn are tested."""

    def __init__(self, routes: Mapping[str, RouteCounts]) -> None:
        self._routes, self.moves = routes, 0
        self._sums = defaultdict[int, np.ndarray](lambda: np.zeros(len(routes)))

    def add(self, sample: Sample) -> None:
        """Only one sample in a stride is judged, since their moves overlap."""
        if round(sample.t) % STRIDE == 0:
            surprises = np.array([routes.surprises(sample) for routes in self._routes.values()])
            if surprises.size:
                self._sums[int(sample.t // BLOCK)] += surprises.sum(axis=1)
                self.moves += surprises.shape[1]

    def compare(self, in_use: str, challenger: str) -> Comparison | None:
        """None while too little has been seen."""
        if len(self._sums) < LEAST_BLOCKS or self.moves < LEAST_MOVES:
            return None
        means = np.array([*self._sums.values()]).T * len(self._sums) / self.moves
        by_name = dict(zip(self._routes, means, strict=True))
        return Comparison.of("log loss of moves", by_name[in_use], by_name[challenger])
