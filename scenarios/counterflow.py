"""Counterflow in a corridor under two-layer routing, and how well it forms lanes."""

import numpy as np
from scipy.spatial import KDTree
from shapely import box

from crowdtwin.site.site import Site

FPS = 2.5


def corridor(settings):
    """20 × 4 m, entered from each end by 1.5 people a second."""
    ends = {"west": box(-2, 0, -1, 4), "east": box(21, 0, 22, 4)}
    return Site(
        floor=box(-2, 0, 22, 4),
        exits={name: {"area": area} for name, area in ends.items()},
        crowd=[
            {"area": box(x, 0, x + 2, 4), "rate": 1.5, "stop": 60, "exit": end}
            for x, end in ((-1, "east"), (19, "west"))
        ],
        simulation={"model": "two-layer"},
        models={"two-layer": settings},
    )


def moving(tracks):
    """Time, position and heading at each row of someone who is walking."""
    step = np.diff(tracks.xy, axis=0)
    length = np.hypot(*step.T)
    walks = (np.diff(tracks.ids) == 0) & (length > 0.1 / FPS)
    return tracks.t[:-1][walks], tracks.xy[:-1][walks], step[walks] / length[walks, None]


def lane_order(tracks):
    """Of those who have oncoming people within 2 m, the share with none in their own path."""
    t, xy, heading = moving(tracks)
    pairs = KDTree(np.column_stack([xy, 100 * t])).query_pairs(2.0, output_type="ndarray")
    me, other = np.vstack([pairs, pairs[:, ::-1]]).T
    to = xy[other] - xy[me]
    ahead = (to * heading[me]).sum(axis=1) > 0
    oncoming = ahead & ((heading[me] * heading[other]).sum(axis=1) < -0.5)
    in_path = np.abs(to[:, 0] * heading[me, 1] - to[:, 1] * heading[me, 0]) < 0.4
    return 1 - len(np.unique(me[oncoming & in_path])) / len(np.unique(me[oncoming]))
