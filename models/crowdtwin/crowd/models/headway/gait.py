"""The constants of the headway model, as fitted by `python -m benchmarks.fit_headway`."""

from typing import NamedTuple

import numpy as np

from crowdtwin.crowd.parameters import Parameters

STEP = 0.1
"""Seconds."""


class Gait(NamedTuple):
    """Steering strengths are tangents of the angle by which someone turns."""

    time_gap: float = 0.75
    """Seconds kept to the person ahead."""

    length: float = 0.34
    """Metres between centres at which a queue stands."""

    width: float = 0.5
    """Metres to either side within which someone is in the way."""

    taper: float = 0.3
    """How the time gap shrinks for someone off to the side: 0 as a parabola, 1 as a line."""

    keeping_up: float = 1.0
    """The weight of the leader's speed against the gap's. It lets a door drain a queue quickly."""

    crowding: float = 0.2
    """How much the time gap grows with people close ahead."""

    reach: float = 1.0
    """Metres within which people crowd each other."""

    spacing: float = 1.0
    """Steering away from those who are close."""

    overtaking: float = 0.3
    """Steering round someone slower who goes the same way."""

    dodging: float = 1.0
    """Steering round someone who stands, crosses or comes the other way."""

    wall_shyness: float = 0.5
    """Steering away from a wall."""

    wall_reach: float = 0.35
    """Metres within which a wall is shunned."""

    skirting: float = 3.0
    """Metres of detour that are worth avoiding one metre through one more person per m²."""

    body: float = 0.38
    """Metres between centres below which people push each other apart."""

    stiffness: float = 2.0
    """m/s of that push for each metre of overlap."""

    start_time: float = 0.4
    """Seconds in which someone gains 63 % of their speed."""

    turn_time: float = 0.25
    """The same for a change of heading."""


FITTED = Gait()

DOOR_FLOW_POWER = 1.3
SPEED_POWER = 0.3
"""Door flow falls with the time gap and rises a little with free speed. These powers, measured at
a door of 1 m, make it follow `Parameters.door_flow` alone."""


def gait_for(parameters: Parameters) -> Gait:
    """The constants under a parameter set, in single precision for the vector loops."""
    scale = parameters.speed**SPEED_POWER / parameters.door_flow**DOOR_FLOW_POWER
    return Gait(*np.array(FITTED._replace(time_gap=FITTED.time_gap * scale), np.float32))
