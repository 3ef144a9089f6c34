"""A recording as the steps that a live site would have had by each moment."""

import math
from dataclasses import replace

import numpy as np

from crowdtwin.arrays import Bools, Floats
from crowdtwin.clock import STEP
from crowdtwin.site.site import Site
from crowdtwin.tracks.gaps.track_gaps import Gaps
from crowdtwin.tracks.levels import on_levels_of, unfold_tracks
from crowdtwin.tracks.sampling import longest_gap, track_ends
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.situation import MEMORY
from crowdtwin.vision.view import SiteView

ROUNDING = 1e-3
"""Seconds by which a file's times may miss a step."""

LEAD_IN = 10.0
"""Seconds of earlier rows from which the first of some steps is interpolated."""

VANISHED = 10
"""If the rows stop with so many people in view, the sensor is out."""


class Recording:
    """Tracks of a site. The times of its steps are `offset` seconds later than the file's."""

    def __init__(self, site: Site, tracks: Tracks, offset: float = 0.0) -> None:
        self._site, self._tracks, self._offset = site, on_levels_of(tracks, site), offset
        self._order = np.argsort(tracks.t, kind="stable")
        self._times = tracks.t[self._order]
        self.first, self.last = float(self._times[0]), float(self._times[-1])
        self.interval = tracks.interval or STEP

    def known_at(self, t: float) -> list[SiteView]:
        """The last minute of steps, from no row after `t`. None while the sensor is out."""
        first, last = np.searchsorted(self._times, [t - MEMORY - LEAD_IN, t + ROUNDING])
        rows = np.sort(self._order[first:last])
        whole, numbers = self._tracks, self._tracks.level_numbers
        known = replace(
            whole,
            ids=whole.ids[rows],
            t=whole.t[rows],
            xy=whole.xy[rows],
            level_numbers=None if numbers is None else numbers[rows],
        )
        now, usual = t, known.interval or STEP
        if len(known):
            # People may be reported in turn. A step is whole once all have a row at or after it.
            ends = known.t[track_ends(known.ids)[1]]
            present = ends[ends > ends.max() - usual + ROUNDING]
            if t - ends.max() <= longest_gap(usual):
                now = float(present.min())
            elif len(present) >= VANISHED:
                return []
        return self._steps(known, max(now - MEMORY, self.first), now)

    def in_hindsight(self) -> list[SiteView]:
        """All steps, with the gaps filled as the whole file shows them."""
        return self._steps(self._tracks, self.first, self.last)

    def _steps(self, tracks: Tracks, start: float, stop: float) -> list[SiteView]:
        gaps = Gaps.find(tracks, self._site)
        even = unfold_tracks(gaps.filled().resample(STEP), self._site)
        order = np.argsort(even.t, kind="stable")
        numbers = np.arange(math.ceil((start - ROUNDING) / STEP), (stop + ROUNDING) // STEP + 1)
        bounds = np.searchsorted(even.t[order], STEP * np.append(numbers - 0.5, numbers[-1:] + 0.5))
        views, floor = [], self._site.unfolded().floor
        for index, is_out in enumerate(_within(gaps.outages, STEP * numbers).tolist()):
            rows = order[bounds[index] : bounds[index + (not is_out)]]
            t = round(STEP * numbers[index] + self._offset, 6)
            view = SiteView.whole(float(t), even.ids[rows], even.xy[rows])
            views.append(replace(view, unseen=floor) if is_out else view)
        return views


def _within(periods: Floats, times: Floats) -> Bools:
    begun = np.searchsorted(periods[:, 0], times - ROUNDING)
    return np.asarray(begun > np.searchsorted(periods[:, 1], times + ROUNDING))
