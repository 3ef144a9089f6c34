"""Crowds of a known density and velocity, seen only through a drill's drawn pictures."""

from typing import NamedTuple

import numpy as np
import shapely

from crowdtwin import Site
from crowdtwin.clock import STEP
from crowdtwin.drill.cameras.mounting import with_cameras
from crowdtwin.drill.cameras.watcher import DrawnCameras
from crowdtwin.twin.zone_readings import Sight, ZoneMeter
from crowdtwin.vision.view import SiteView

WIDTH, DEPTH = 13.0, 10.0
SETTLING_STEPS = 3


def square(*views, **keys):
    def box(margin):
        return shapely.get_coordinates(shapely.box(0, 0, WIDTH, DEPTH).buffer(-margin)).tolist()

    return with_cameras(Site(floor=box(0), zones={"middle": {"area": box(2)}}, **keys), views)


def walking_speed(density):
    """Weidmann 1993."""
    return 1.34 * (1 - np.exp(-1.913 * (1 / density - 1 / 5.4)))


def stream(density, steps, seed, speed=None):
    """Ids and spots at each step, of people who cross the square in lanes of uneven speed."""
    random = np.random.default_rng(seed)
    gap = (1.15 / density) ** 0.5
    lane, place = np.indices((int(40 / gap), int(60 / gap))).reshape(2, -1)
    xy = np.column_stack([place + lane % 2 / 2, lane / 1.15]) * gap - [30, 17]
    xy += random.uniform(-1, 1, xy.shape) * (gap - 0.33) / 2
    pace = walking_speed(density) if speed is None else speed
    pace = pace * random.normal(1, 0.1, lane.max() + 1)[lane]
    turn, phase = random.uniform(0, 2 * np.pi), random.uniform(0, 7, len(xy))
    axes = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    for step in range(steps):
        moved = np.column_stack([pace * step * STEP, 0.03 * np.sin(phase + 2 * step)])
        spots = (xy + moved) @ axes + [WIDTH / 2, DEPTH / 2]
        inside = ((spots > 0.2) & (spots < [WIDTH - 0.2, DEPTH - 0.2])).all(axis=1)
        yield np.flatnonzero(inside), spots[inside]


def watched(site, detector, moments, seed=0):
    """Each step as it truly is, and as the site's cameras show it."""
    cameras = DrawnCameras(site, detector, seed=seed, notify=print)
    for step, (ids, xy) in enumerate(moments):
        t = round(step * STEP, 6)
        yield SiteView.whole(t, ids, xy), cameras(t, ids, xy)


class Reading(NamedTuple):
    density: float
    velocity: np.ndarray
    is_whole: bool


def readings(site, zone, steps):
    """A zone's density and mean velocity at each step after the first few."""
    meter, area, found = ZoneMeter(site), site.zones[zone].area, []
    for earlier, step in zip(steps[SETTLING_STEPS - 1 :], steps[SETTLING_STEPS:], strict=False):
        xy, people, velocity = step.moving(earlier)
        weights = people * shapely.contains_xy(area, xy) * np.isfinite(velocity[:, 0])
        mean = weights @ np.nan_to_num(velocity) / max(weights.sum(), 1e-9)
        reading = meter.read(step)[zone]
        found.append(Reading(reading.density or 0.0, mean, reading.sight is Sight.SEEN))
    return Reading(*map(np.array, zip(*found, strict=True)))


def compared(site, zone, detector, moments, seed=0):
    """The true readings, and those from pictures."""
    truth, seen = zip(*watched(site, detector, moments, seed), strict=True)
    return readings(site, zone, truth), readings(site, zone, seen)
