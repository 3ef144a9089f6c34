"""Which of a site's steps may be read as one story, for an outlook or for a window."""

from collections.abc import Sequence
from itertools import pairwise

from crowdtwin.site.site import Site
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.tracks import decode_shape

CHANGED_AREA = 1.0
"""Square metres that come into view or leave it at once with a camera, at the least."""

LONGEST_GAP = 5.0
"""Seconds without steps across which tracks are still read as one stretch."""

RECOUNT_STEPS, RECOUNT_RISE = 15, 1.5
"""A lower bound hid people if the count rises by this factor in the steps before it ends."""


def unbroken(steps: Sequence[pb.Tracks]) -> Sequence[pb.Tracks]:
    """The steps since sight last came back, or since everyone last got a new id.

    Across such a break, people who were there all along would be read as a flood of arrivals.
    """
    for index in range(len(steps) - 1, 0, -1):
        before, after = steps[index - 1], steps[index]
        earlier = steps[max(0, index - RECOUNT_STEPS)]
        has_risen = len(after.ids) > RECOUNT_RISE * len(earlier.ids) + 3
        recounted = has_risen and _has_shrunk(before.undercounted, after.undercounted)
        if recounted or _is_break(before, after):
            return steps[index:]
    return steps


def teachable(steps: Sequence[pb.Tracks]) -> Sequence[pb.Tracks]:
    """The fullest stretch in which no camera comes, goes or gives a lower bound."""
    cuts = [
        index
        for index, (before, after) in enumerate(pairwise(steps), 1)
        if bool(before.undercounted) != bool(after.undercounted)
        or _has_shrunk(after.unseen, before.unseen)
        or _is_break(before, after)
    ]
    stretches = (steps[start:stop] for start, stop in pairwise([0, *cuts, len(steps)]))
    counted = [stretch for stretch in stretches if stretch and not stretch[0].undercounted]
    return max(counted, key=lambda stretch: sum(len(step.ids) for step in stretch), default=[])


def as_counted(site: Site, steps: Sequence[pb.Tracks]) -> Site:
    """The site with the zones alone that were counted whole throughout `steps`."""
    doubtful = pb.Sight.SIGHT_AT_LEAST, pb.Sight.SIGHT_NO_DATA
    partial = {zone.zone for step in steps for zone in step.zones if zone.sight in doubtful}
    return site.model_copy(
        update={"zones": {n: z for n, z in site.zones.items() if n not in partial}}
    )


def _is_break(before: pb.Tracks, after: pb.Tracks) -> bool:
    renamed = min(len(before.ids), len(after.ids)) > 3 and not set(before.ids) & set(after.ids)
    regained = _has_shrunk(before.unseen, after.unseen)
    return renamed or regained or after.header.t - before.header.t > LONGEST_GAP


def _has_shrunk(before: bytes, after: bytes) -> bool:
    return before != after and (decode_shape(before) - decode_shape(after)).area > CHANGED_AREA
