"""The constants of the headway model, as fitted by `python -m benchmarks.crowd.fit_headway`."""

from typing import NamedTuple

import numpy as np

from crowdtwin.crowd.parameters import Parameters

STEP = 0.1
"""Seconds."""


class Gait(NamedTuple):
    """Steering strengths are tangents of the angle by which someone turns."""

    time_gap: float = 0.81
    """Seconds kept to the person ahead."""

    length: float = 0.337
    """Metres between centres at which a queue stands."""

    width: float = 0.54
    """Metres to either side within which someone is in the way."""

    taper: float = 0.193
    """How the time gap shrinks for someone off to the side: 0 as a parabola, 1 as a line."""

    keeping_up: float = 1.21
    """The weight of the leader's speed against the gap's. It lets a door drain a queue quickly."""

    shuffling: float = 0.235
    """m/s allowed at half the crowding of a `jam`."""

    jam: float = 1.59
    """The crowding at which people only creep."""

    reach: float = 0.958
    """Metres within which people crowd each other."""

    spacing: float = 2.02
    """Steering away from those who are close."""

    overtaking: float = 0.311
    """Steering round someone slower who goes the same way."""

    dodging: float = 1.04
    """Steering round someone who stands, crosses or comes the other way."""

    passing_room: float = 0.752
    """Metres at which people like to pass each other."""

    keeping_right: float = 0.773
    """Steering to the right of oncoming people, unless they already pass on the left."""

    lanes: float = 0.935
    """Steering towards those who go the same way, in two-way traffic."""

    wall_shyness: float = 0.26
    """Steering away from a wall."""

    wall_reach: float = 0.283
    """Metres within which a wall is shunned."""

    skirting: float = 3.72
    """Metres of detour worth avoiding one metre through one more person per m², in a funnel."""

    body: float = 0.341
    """Metres between centres below which people push each other apart."""

    stiffness: float = 1.7
    """m/s of that push for each metre of overlap."""

    start_time: float = 0.517
    """Seconds in which someone gains 63 % of their speed."""

    turn_time: float = 0.319
    """The same for a change of heading."""


FITTED = Gait()

STIFFEST = 4.0
"""Above this, pushes overshoot within a step."""

DOOR_FLOW_POWER = 2.0
SPEED_POWER = 0.55
"""Door flow falls as people keep more time between them, and rises a little with free speed.
These powers, measured at doors of 0.8 to 3 m, make it follow `Parameters.door_flow` alone, up to
the flow that people of that speed can reach at all."""


def gait_for(parameters: Parameters) -> Gait:
    """The constants under a parameter set, in single precision for the vector loops."""
    slower = parameters.speed**SPEED_POWER / parameters.door_flow**DOOR_FLOW_POWER
    gait = FITTED._replace(
        time_gap=FITTED.time_gap * slower,
        shuffling=FITTED.shuffling / slower,
        stiffness=min(FITTED.stiffness / slower, STIFFEST),
    )
    return Gait(*np.array(gait, np.float32))
