"""How tightly the crowd bound for an exit stands, and how fast it gets on.

Seen and simulated crowds are measured alike and in the same places, so that whatever the method
misreads cancels out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.people import NONE
from crowdtwin.twin.estimation.track_summary import densities_around

RADIUS = 1.0
"""Metres around a place within which people are counted."""

CROWDED = 1.2
"""People/m² from which someone is in a crowd."""

FEWEST_CROWDED = 12
"""People in a crowd from which it is measured."""

FRONT = 0.5
"""The share of a crowd, from the exit outwards, in which it is measured."""

SHORTEST_FRONT = 1.0
"""Metres."""

ENOUGH_PLACES = 200
"""A front part with twice as many people or more is sampled."""


class Moment:
    """Everyone on the floor at one time, and the exit that each is bound for."""

    def __init__(self, terrain: Terrain, xy: Floats, after: Floats, exits: Ints) -> None:
        """`after` is where each is at the next moment, or would be if they had not gone."""
        self.xy, self.after, self.tree = xy, after, KDTree(xy)
        self.to_go, self.left_to_go = (
            terrain.exit_metres[exits, terrain.nodes_at(places)]
            for places in (xy, terrain.onto_floor(after))
        )
        self.exit = np.where(np.isfinite(self.to_go + self.left_to_go), exits, NONE)


@dataclass(frozen=True, eq=False)
class Queue:
    """Where the crowd of one exit was seen, over some moments."""

    exit: int
    people: float
    extent: tuple[float, float]
    """The metres from the exit between which its front part stood."""

    front: list[Floats]
    """For each moment, the places of those in its front part at another moment: around their own
    places people would always find themselves, and the simulated would not."""

    def density(self, moments: Sequence[Moment]) -> float:
        """People/m² around the places of the front part, with walls counted as floor."""
        counts = [
            moment.tree.query_ball_point(places, RADIUS, return_length=True)
            for moment, places in zip(moments, self.front, strict=True)
        ]
        return float(np.concatenate(counts).mean() / (np.pi * RADIUS**2))

    def passed(self, moments: Sequence[Moment]) -> float:
        """How many people went through the front part."""
        near, far = self.extent
        gained = (
            (m.to_go.clip(near, far) - m.left_to_go.clip(near, far))[m.exit == self.exit].sum()
            for m in moments
        )
        return float(sum(gained) / (far - near))


def find_queues(terrain: Terrain, moments: Sequence[Moment]) -> list[Queue]:
    """One for each exit that has a crowd."""
    crowded_at = [
        np.where(densities_around(terrain, moment.xy, RADIUS) >= CROWDED, moment.exit, NONE)
        for moment in moments
    ]
    exits, counts = np.unique(np.concatenate(crowded_at), return_counts=True)
    queues = []
    for way_out, people in zip(exits.tolist(), counts / len(moments), strict=True):
        if way_out == NONE or people < FEWEST_CROWDED:
            continue
        members = [(m, at == way_out) for m, at in zip(moments, crowded_at, strict=True)]
        to_go = np.concatenate([moment.to_go[rows] for moment, rows in members])
        first, front = np.quantile(to_go, (0.01, FRONT))
        places = [moment.xy[rows & (moment.to_go <= front)] for moment, rows in members]
        places = [own[:: max(len(own) // ENOUGH_PLACES, 1)] for own in places]
        places = places[len(places) // 2 :] + places[: len(places) // 2]
        queues.append(Queue(way_out, people, (first, max(front, first + SHORTEST_FRONT)), places))
    return queues
