"""A halt with two platforms and one way out, whose trains are late and fuller than planned."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely import box

from crowdtwin.site.site import Site
from crowdtwin.twin.demand.calls import Update

HEADWAYS = {"north": 900, "south": 1200}
PLANNED, OVER = 170, 60.0
BACKGROUND = 0.15
"""People/s who come from each platform between trains."""

MEAN_DELAY, FULLER, LOAD_SPREAD = 120.0, 1.25, 0.35
"""Delays are exponential, and loads log-normal."""

REPORTED = {600.0: 25.0, 180.0: 10.0}
"""Seconds before it comes at which a train is reported, and the error of its delay then."""


@dataclass(frozen=True)
class Train:
    platform: str
    due: float
    delay: float
    people: int


def halt(door=2.0):
    """The planned load of one train just passes the door."""
    hall, passage = box(0, 0, 20, 14), box(20, 7 - door / 2, 24, 7 + door / 2)
    platforms = {"north": box(-14, 9, 0, 14), "south": box(-14, 0, 0, 5)}
    return Site(
        name="halt",
        floor=shapely.union_all([hall, passage, *platforms.values()]),
        exits={"street": {"area": box(23.5, 7 - door / 2, 24, 7 + door / 2)}},
        entrances={name: {"area": area & box(-14, 0, -10, 14)} for name, area in platforms.items()},
        zones={"door": {"area": box(16, 4.5, 20, 9.5), "threshold": 2.0}},
        timetables={
            name: {
                "entrance": name,
                "people": PLANNED,
                "over": OVER,
                "times": every,
                "every": every,
            }
            for name, every in HEADWAYS.items()
        },
    )


def trains(seed, seconds):
    """As they really run."""
    random = np.random.default_rng([19, seed])
    return [
        Train(
            name,
            float(due),
            random.exponential(MEAN_DELAY),
            round(PLANNED * FULLER * np.exp(LOAD_SPREAD * random.normal())),
        )
        for name, every in HEADWAYS.items()
        for due in range(every, int(seconds), every)
    ]


def arrivals(run, seed, seconds):
    """For each platform, when each person steps off. A train empties in about the planned time."""
    random, times = np.random.default_rng([20, seed]), {}
    for name in HEADWAYS:
        parts = [random.uniform(0, seconds, random.poisson(BACKGROUND * seconds))]
        for train in (train for train in run if train.platform == name):
            over = OVER * random.uniform(0.9, 1.1)
            parts.append(train.due + train.delay + random.uniform(0, over, train.people))
        times[name] = np.sort(np.concatenate(parts))
    return times


def updates(run, seed, load_error):
    """What the operator's systems push. Loads are off by a log-normal factor."""
    random, pushed = np.random.default_rng([21, seed]), []
    for train in run:
        people = train.people * np.exp(load_error * random.normal())
        pushed += [
            Update(
                t=train.due + train.delay - before,
                timetable=train.platform,
                due=train.due,
                delay=train.delay + random.normal(0, error),
                people=people,
            )
            for before, error in REPORTED.items()
        ]
    return sorted(pushed, key=lambda update: update.t)
