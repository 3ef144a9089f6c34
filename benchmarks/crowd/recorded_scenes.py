"""An ETH/UCY recording as a site, and its people walked again by a crowd model."""

from dataclasses import dataclass
from functools import cached_property
from xml.etree import ElementTree

import numpy as np
import shapely

from benchmarks.forecast.folds import recording
from crowdtwin import Site
from crowdtwin.clock import OBSERVED_STEPS, STEP
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.numerics.rng import keys_for
from crowdtwin.crowd.parameters import Parameters
from crowdtwin.crowd.people import Crowd, new_people, positions
from crowdtwin.crowd.registry import model_class
from scenarios.corridors import data_folder

WALLS = {"biwi_eth": "eth_walls.xml", "biwi_hotel": "hotel_walls.xml"}
MARGIN = 2.0
"""Metres of floor around the recorded positions."""

ARRIVED = 0.4
"""Metres from their destination at which someone has reached it."""

WALKER = 2.0
"""Metres from start to destination below which someone stands, and is only an obstacle."""

SLOWEST = 0.3
PATIENCE = 150
"""Steps, beyond twice the recorded number, after which someone has failed to arrive."""


def site_of(name):
    """The recording's extent, less the walls, posts and bench published with the ETH scenes."""
    xy = recording(name).xy
    floor = shapely.box(*(xy.min(axis=0) - MARGIN), *(xy.max(axis=0) + MARGIN))
    if name in WALLS:
        lines, posts = [], []
        for part in ElementTree.parse(data_folder() / "eth-ucy" / WALLS[name]).iter():
            given = {key: float(value) for key, value in part.attrib.items()}
            if part.tag.endswith("}Line"):
                lines.append(shapely.LineString([[given[a + n] for a in "xy"] for n in "12"]))
            elif part.tag.endswith("}Circle"):
                posts.append(shapely.Point(given["x"], given["y"]).buffer(given["radius"], 2))
        floor -= shapely.union_all([*shapely.buffer(lines, 0.05, cap_style="square"), *posts])
    return Site(floor=max(shapely.get_parts(floor), key=shapely.area))


@dataclass(frozen=True, eq=False)
class Person:
    """What a model is told: 8 observed steps, when they end, and the last recorded position."""

    start: int
    past: np.ndarray
    real: np.ndarray
    """The recorded positions from the eighth on. Models see only the last."""

    @property
    def speed(self):
        return max(np.hypot(*np.diff(self.past, axis=0).T).mean() / STEP, SLOWEST)

    @property
    def walks(self):
        return np.hypot(*(self.real[-1] - self.real[0])) >= WALKER


class Scene:
    def __init__(self, name):
        tracks, self.site = recording(name), site_of(name)
        self.terrain = Terrain.of(self.site)
        rows = np.split(np.arange(len(tracks)), np.flatnonzero(np.diff(tracks.ids)) + 1)
        self.people = [
            Person(round(tracks.t[own[7]] / STEP), tracks.xy[own[:8]], tracks.xy[own[7:]])
            for own in rows
            if len(own) > OBSERVED_STEPS
        ]
        self.walkers = [person for person in self.people if person.walks]

    @cached_property
    def fields(self):
        ends = [person.real[-1] for person in self.walkers]
        return np.array([self.terrain.field_to(self.terrain.around(end, 0.2)) for end in ends])

    def straight(self):
        """Each walker's path along the line to their destination, through anything in the way."""
        paths = []
        for person in self.walkers:
            way, stride = person.real[-1] - person.real[0], person.speed * STEP
            steps = np.arange(np.ceil((np.hypot(*way) - ARRIVED) / stride) + 1)
            paths.append(
                person.real[0] + np.minimum(steps * stride / np.hypot(*way), 1)[:, None] * way
            )
        return paths

    def walked(self, name, *, seed, settings=None, forecaster=None):
        """Each walker's path, step by step, under a crowd model.

        The model is driven directly, since a site file cannot give everyone a past and a goal.
        """
        settings = model_class(name).Settings(**settings or {})
        model = model_class(name)(self.site, self.terrain, settings, Parameters(), seed)
        if forecaster is not None:
            model.forecaster = forecaster
        crowd = Crowd(self.terrain, model.memory, [])
        crowd.fields = self.fields
        everyone = [*self.walkers, *(person for person in self.people if not person.walks)]
        paths, starts = [[] for _ in everyone], np.array([person.start for person in everyone])
        for step in range(starts.min(), 2 * starts.max() + PATIENCE):
            for index in np.flatnonzero(starts == step):
                self._enter(model, crowd, index, everyone[index], seed)
            if not len(crowd):
                continue
            stays = []
            for index, xy in zip(crowd.people["id"], positions(crowd.people), strict=True):
                paths[index].append(xy)
                stays.append(not _is_done(everyone[index], paths[index]))
            crowd.keep(np.flatnonzero(stays))
            if len(crowd):
                crowd.people["node"] = self.terrain.nodes_at(positions(crowd.people))
                model.move(crowd, step * STEP, np.empty((round(STEP / model.step), len(crowd), 2)))
        return [np.array(path) for path in paths[: len(self.walkers)]]

    def _enter(self, model, crowd, index, person, seed):
        record = new_people(keys_for([index], seed), due=person.start * STEP, speed=person.speed)
        record["x"], record["y"] = self.terrain.onto_floor(person.real[0]).T
        record["id"], record["node"] = index, self.terrain.nodes_at(positions(record))
        if person.walks:
            record["goal"] = index
            record["vx"], record["vy"] = (person.past[-1] - person.past[-2]) / STEP
        crowd.add(record)
        model.on_spawn(crowd, len(crowd) - 1)
        if "past" in (model.memory.names or ()):
            crowd.memory["past"][-1, 1:], crowd.memory["seen"][-1] = person.past[:-1], 7


def has_arrived(person, path):
    return np.hypot(*(path[-1] - person.real[-1])) <= ARRIVED + 1e-9


def _is_done(person, path):
    if not person.walks:
        return len(path) >= len(person.real)
    return has_arrived(person, path) or len(path) > 2 * len(person.real) + PATIENCE
