"""What a crowd model is.

A model only moves people. The simulation places them, lets them in, picks their goals, carries
out plans, notices who has reached an exit and records the tracks.
"""

from typing import Any, ClassVar

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.parameters import Parameters
from crowdtwin.crowd.people import Crowd
from crowdtwin.site.section import Section
from crowdtwin.site.site import Site


class CrowdModel:
    """The base of every model. A module in `crowd/models` names its subclass `MODEL`.

    One instance serves one simulation, and many run at once in threads.
    """

    Settings: ClassVar[type[Section]] = Section
    """The keys under `models.NAME` in the site file. All need defaults."""

    memory: ClassVar[np.dtype[Any]] = np.dtype([])
    """What the model remembers of each person: the type of `Crowd.memory`, zero at first."""

    step: float = 0.1
    """Seconds between two positions of a trail. It divides 0.4."""

    linger: float = 0.0
    """Seconds for which someone who has left is still in the way, as if passing a door."""

    knows_ways: ClassVar[bool] = False
    """Whether it can move people over connectors, and through gates and doors."""

    @classmethod
    def check(cls, site: Site, settings: Any) -> None:
        """Raise `InputError` if the settings do not fit the site, as when they name a group."""

    def __init__(
        self, site: Site, terrain: Terrain, settings: Any, parameters: Parameters, seed: int
    ) -> None:
        self.site = site
        self.terrain = terrain
        self.settings = settings
        self.parameters = parameters
        self.seed = seed
        self.is_coarse = False
        """Whether it may save time on those who are far from any bottleneck, if it can."""

    def on_spawn(self, crowd: Crowd, first: int) -> None:
        """Meet the people who have just appeared, in the rows from `first` on."""

    def move(self, crowd: Crowd, t: float, trail: Floats) -> None:
        """Take `len(trail)` steps from time `t`, together at most 0.4 s.

        Update each person's `x`, `y`, `vx` and `vy`, keep them on the floor, and write everyone's
        position after step k to `trail[k]`, (n, 2). To let someone leave other than by an exit,
        set their `leaves`.
        """
        raise NotImplementedError
