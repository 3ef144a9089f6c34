"""The reward of eq. 20 to 22, for each person over one step of 0.4 s."""

import numpy as np

from crowdtwin.arrays import Bools, Floats, Ints

PROGRESS, COLLISION, CROWDING, TIME, SUCCESS = 15.0, -5.0, -5.0, -2.0, 25.0
"""The weights of table B2, which misprints the sign of the crowding penalty."""

WALL, PERSON = 5.0, 1.2
"""β of eq. 22."""

ALPHA = 0.8
"""α of eq. 21, which the paper does not give."""

TOP_SPEED = 1.6
"""u_max in m/s."""

ELBOW_ROOM = 1.0
"""ε: metres within which others crowd a person."""

MOST_NEIGHBOURS = 12
"""M_max: the people who stand within `ELBOW_ROOM` at about 4 /m²."""


def walking_reward(
    *, gained: Floats, towards: Floats, neighbours: Ints, arrived: Bools | Floats
) -> Floats:
    """All terms but collisions.

    `gained` is Δd in metres, and `towards` the part of the velocity that points at the target.
    """
    progress = ALPHA * gained + (1 - ALPHA) * towards / TOP_SPEED
    crowding = np.minimum(neighbours / MOST_NEIGHBOURS, 1.0)
    return PROGRESS * progress + CROWDING * crowding + TIME + SUCCESS * arrived


def collision_reward(*, walls: Bools, people: Ints) -> Floats:
    """w_c R_c, for whether each guide hit a wall and how many people they touched."""
    return COLLISION * (WALL * walls + PERSON * people)
