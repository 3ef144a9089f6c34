"""The social force model of Helbing, Farkas and Vicsek (2000), as Zheng (2022) states it.

docs/researchers/model-emotion.md gives the equations and what differs.
"""

import math
from functools import cached_property
from typing import ClassVar

import numpy as np
from pydantic import Field

from crowdtwin.arrays import Floats
from crowdtwin.crowd.model import CrowdModel
from crowdtwin.crowd.models.social_force.forces import BODY, MEMORY, STEP, Law, advance
from crowdtwin.crowd.people import Crowd
from crowdtwin.site.section import Section

LOOK_STEPS = 2
"""Steps between two looks around. In 0.2 s, runners who meet come a metre closer."""

LOOK_EVERY = LOOK_STEPS * STEP

FEWEST_SUBSTEPS = 10

DOOR_FLOW_POWER = 0.55
"""The flow through a door goes with about this power of 1 / `relaxation`."""


class ForceSettings(Section):
    """Bodies, and the forces between them."""

    mass: float = Field(70.0, ge=20, le=200)
    """A person's mass in kg."""

    radius: float = Field(0.25, ge=0.15, le=0.4)
    """A body's radius in metres."""

    relaxation: float = Field(0.5, ge=0.1, le=5)
    """τ: the seconds in which people adapt their velocity."""

    repulsion: float = Field(2000.0, ge=0, le=20_000)
    """A: newtons between two people who just touch."""

    range: float = Field(0.1, ge=0.02, le=1)
    """B: the metres over which that force falls to 1/e."""

    wall_repulsion: float = Field(2000.0, ge=0, le=20_000)
    """Newtons from a wall that someone just touches."""

    wall_range: float = Field(0.08, ge=0.02, le=0.3)
    """The metres over which that force falls to 1/e."""

    stiffness: float = Field(1.2e5, ge=0, le=1e6)
    """K: newtons for each metre by which a body is squeezed."""

    friction: float = Field(5.4e5, ge=0, le=1e7)
    """k: sliding friction, in kg/(m·s)."""


class SocialForce(CrowdModel):
    """People as soft discs, driven towards their goal and repelled by each other and by walls."""

    Settings: ClassVar[type[Section]] = ForceSettings
    memory = np.dtype(MEMORY)
    step = STEP

    def move(self, crowd: Crowd, t: float, trail: Floats) -> None:
        law, first, done = self.law, round(t / STEP), 0
        bodies = np.empty(len(crowd), BODY)
        while done < len(trail):
            now, late = (first + done) * STEP, (first + done) % LOOK_STEPS
            if not late:
                crowd.forget_neighbours()
                self.look(crowd, now)
            near, part = crowd.neighbours(), trail[done : done + LOOK_STEPS - late]
            room = bodies, np.empty((near.rows.size + 1, 2), np.uint32)
            advance(
                crowd.grid, crowd.fields, law, crowd.people, crowd.memory, near, *room, now, part
            )
            done += len(part)

    def look(self, crowd: Crowd, t: float) -> None:
        """Every 0.2 s, a model built on this one may steer or push people through their memory."""

    @cached_property
    def law(self) -> Law:
        """The settings as the kernel needs them."""
        given: ForceSettings = self.settings
        # A packed crowd rings at up to sqrt(6 K / m). The step stays well short of 2 over that.
        ringing = math.sqrt(6 * (given.stiffness + 4 * given.repulsion / given.range) / given.mass)
        return Law(
            radius=given.radius,
            relaxation=given.relaxation / self.parameters.door_flow ** (1 / DOOR_FLOW_POWER),
            repulsion=given.repulsion / given.mass,
            range=given.range,
            wall_repulsion=given.wall_repulsion / given.mass,
            wall_range=given.wall_range,
            stiffness=given.stiffness / given.mass,
            friction=given.friction / given.mass,
            substeps=max(FEWEST_SUBSTEPS, math.ceil(STEP * ringing / 1.5)),
        )


MODEL = SocialForce
