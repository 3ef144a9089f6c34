"""Scorers for the metro carriage of the situated-agents model."""

import numpy as np

TURN = 0.25
ALIGHTING = 6
DOORWAY = 4.4
"""The carriage lies beyond this y."""


def turns(tracks):
    """The turn from which all who alight have left the station and all who board are inside."""
    on_the_way = (tracks.ids <= ALIGHTING) | (tracks.xy[:, 1] < DOORWAY)
    last = tracks.t[on_the_way].max()
    return last / TURN + 1 if last < tracks.t.max() - 1 else np.inf


def steps_back(tracks):
    """How often someone returns to the site of two turns ago, up to the end of the exchange."""
    tracks = tracks.between(0, turns(tracks) * TURN)
    two_apart = np.hypot(*(tracks.xy[2:] - tracks.xy[:-2]).T)
    one_apart = np.hypot(*(tracks.xy[2:] - tracks.xy[1:-1]).T)
    return int(((tracks.ids[2:] == tracks.ids[:-2]) & (two_apart < 0.15) & (one_apart > 0.2)).sum())
