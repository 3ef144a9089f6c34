"""The best fixed posts for guides, found in the simulator by successive halving.

Karnin, Koren and Somekh 2013: all candidates get a few runs, and the better half get more.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from crowdtwin.arrays import Floats
from crowdtwin.guidance.maddpg import observation
from crowdtwin.guidance.maddpg.environment import at_most_unit
from crowdtwin.guidance.maddpg.rollout import Opening, Rollout
from crowdtwin.guidance.maddpg.team import STRIDE, Team

Posts = Mapping[str, Floats]
"""Where the guide of each exit is to stand."""

CANDIDATES = 20

RUNS = (1, 1, 2, 4)
"""What each round adds for every candidate who is left."""

ASIDE = (1.5, 4.0)
"""Metres from the middle of the stream. The further off, the fewer people a guide takes from it."""

BEFORE_DOOR = (0.0, 5.0)
"""Metres from the jammed exit, for its own guide, who keeps people there."""

ABREAST = 16
"""People whose mean position is taken for the middle of the stream."""


class Found(NamedTuple):
    """The winner of a search."""

    posts: Posts
    head_counts: Floats
    """People inside or waiting in each of its runs, by the run's number."""


def search_posts(
    opening: Callable[[int], Opening], decisions: int, random: np.random.Generator
) -> Found:
    """The posts that leave the fewest people inside.

    `opening` starts the run of a number, alike for all candidates. They are laid out for run 0.
    """
    left = [Found(posts, np.empty(0)) for posts in _candidates(opening(0), random)]

    def tried(found: Found, runs: int) -> Found:
        posts, counts = found
        more = [
            Rollout(opening(run)).head_count(
                lambda rollout: rollout.team.step(steps_towards(posts, rollout.team)), decisions
            )
            for run in range(len(counts), len(counts) + runs)
        ]
        return Found(posts, np.append(counts, more))

    for runs in RUNS:
        ranked = sorted((tried(found, runs) for found in left), key=lambda f: f.head_counts.sum())
        left = ranked[: (len(ranked) + 1) // 2]
    return left[0]


def steps_towards(posts: Posts, team: Team) -> Floats:
    """Each guide's next step straight to their post, in metres. One who has none stays."""
    goals = np.array([posts.get(name, xy) for name, xy in zip(team.exits, team.xy, strict=True)])
    return STRIDE * at_most_unit((goals - team.xy) / STRIDE)


def _candidates(opening: Opening, random: np.random.Generator) -> list[Posts]:
    """Where the guides start, and posts beside the stream to the jam, each on its exit's side."""
    open_exits = opening.simulation.open_exits
    team = Rollout(opening).team
    doors = team.doors
    own = np.array([doors.names.index(name) for name in team.exits])
    jammed, crowd = doors.jam(opening.simulation.people.xy, open_exits)
    ways = doors.distances(crowd)[:, jammed]

    def middle(metres: float) -> Floats:
        abreast = crowd[np.argsort(np.abs(ways - metres))[:ABREAST]]
        return doors.terrain.onto_floor(abreast.mean(axis=0))

    def posts(upstream: float, aside: float, before_door: float) -> Floats:
        xy = np.repeat(middle(upstream), len(team.exits), axis=0)
        downstream = doors.directions(xy, np.full(len(xy), jammed))
        axes = observation.frames(downstream, leftish=doors.directions(xy, own))
        xy += aside * axes[:, 1]
        xy[:1] = middle(before_door)
        return doors.terrain.onto_floor(xy)

    low, high = np.transpose([(ways.min(), ways.max()), ASIDE, BEFORE_DOOR])
    # The jammed exit's guide mostly does best right at it, so most candidates stand near.
    shares = qmc.Halton(3, seed=random).random(CANDIDATES - 1) ** [1, 1, 5]
    drawn = low + (high - low) * shares
    layouts = [team.xy, *(posts(*row) for row in drawn)]
    return [dict(zip(team.exits, xy, strict=True)) for xy in layouts]
