"""Which of a site's steps form one continuous record, for an outlook or for training."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from shapely.geometry.base import BaseGeometry

from crowdtwin.site.site import Site
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.zone_readings import Sight, ZoneMeter
from crowdtwin.vision.view import SiteView

CHANGED_AREA = 1.0
"""Square metres that come into view or leave it at once with a camera, at the least."""

LONGEST_GAP = 5.0
"""Seconds without steps across which tracks are still read as one segment."""

RECOUNT_STEPS, RECOUNT_RISE = 15, 1.5
"""A lower bound hid people if the count rises by this factor in the steps before it ends."""


def tracks_of(steps: Sequence[SiteView]) -> Tracks:
    """The tracks that consecutive steps add up to."""
    return Tracks.concatenate([Tracks(s.ids, np.full(len(s.ids), s.t), s.xy) for s in steps])


def latest_segment(steps: Sequence[SiteView]) -> Sequence[SiteView]:
    """The steps since a camera last came back, or since everyone last got a new id.

    Across such a break, people who were there all along would be read as a flood of arrivals.
    """
    for index in range(len(steps) - 1, 0, -1):
        before, after = steps[index - 1], steps[index]
        earlier = steps[max(0, index - RECOUNT_STEPS)]
        has_risen = after.count > RECOUNT_RISE * earlier.count + 3
        recounted = has_risen and _has_shrunk(before.undercounted, after.undercounted)
        if recounted or _is_break(before, after):
            return steps[index:]
    return steps


def training_segment(steps: Sequence[SiteView]) -> Sequence[SiteView]:
    """The fullest segment in which no camera comes or goes, and everyone is tracked."""
    cuts = [
        index
        for index, (before, after) in enumerate(pairwise(steps), 1)
        if _is_tracked(before) != _is_tracked(after) or changes_view(before, after)
    ]
    segments = (steps[start:stop] for start, stop in pairwise([0, *cuts, len(steps)]))
    counted = [segment for segment in segments if segment and _is_tracked(segment[0])]
    return max(counted, key=lambda segment: sum(len(step.ids) for step in segment), default=[])


def as_counted(site: Site, steps: Sequence[SiteView]) -> Site:
    """The site with the zones alone that were counted whole throughout `steps`."""
    meter = ZoneMeter(site)
    coverages = {(step.unseen, step.undercounted): step for step in steps}
    partial = {
        name
        for step in coverages.values()
        for name, reading in meter.read(step).items()
        if reading.sight is not Sight.SEEN
    }
    return site.model_copy(
        update={"zones": {n: z for n, z in site.zones.items() if n not in partial}}
    )


def changes_view(before: SiteView, after: SiteView) -> bool:
    """Whether tracks begin or end between two steps for another reason than people's own."""
    return _has_shrunk(after.unseen, before.unseen) or _is_break(before, after)


def _is_tracked(step: SiteView) -> bool:
    return step.undercounted.is_empty and not len(step.field)


def _is_break(before: SiteView, after: SiteView) -> bool:
    is_crowd = min(len(before.ids), len(after.ids)) > 3 and not len(after.field)
    renamed = is_crowd and not np.isin(before.ids, after.ids).any()
    regained = _has_shrunk(before.unseen, after.unseen)
    return renamed or regained or after.t - before.t > LONGEST_GAP


def _has_shrunk(before: BaseGeometry, after: BaseGeometry) -> bool:
    return not before.is_empty and before is not after and (before - after).area > CHANGED_AREA
