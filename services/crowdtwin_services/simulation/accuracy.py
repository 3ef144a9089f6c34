"""How far outlooks turn out to be off, for Prometheus."""

from collections import deque

import numpy as np
from prometheus_client import Gauge

from crowdtwin.clock import STEP
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.tracks import observed_densities

AHEAD = 20.0
KEPT = 15
"""Checks that the gauge averages over: about a minute's worth."""


class OutlookAccuracy:
    """Sets each zone's median density, 20 s ahead, beside the tracks when they come."""

    def __init__(self, gauge: Gauge) -> None:
        self._gauge = gauge
        self._expected: deque[tuple[float, dict[str, float]]] = deque(maxlen=KEPT)
        self._errors: deque[float] = deque(maxlen=KEPT)

    def expect(self, outlook: pb.Outlook) -> None:
        """Hold an outlook to be checked."""
        medians = {
            zone.zone: float(np.interp(AHEAD, outlook.ahead, zone.median))
            for zone in outlook.zones
            if zone.median
        }
        self._expected.append((outlook.header.t + AHEAD, medians))

    def observe(self, step: pb.Tracks) -> None:
        """Check the outlook that reaches this step, if there is one."""
        for t, medians in list(self._expected):
            if abs(t - step.header.t) < STEP / 2:
                observed = observed_densities(step.zones)
                if misses := [
                    abs(medians[zone] - observed[zone]) for zone in medians.keys() & observed
                ]:
                    self._errors.append(sum(misses) / len(misses))
                    self._gauge.set(sum(self._errors) / len(self._errors))
