"""The Jülich corridor and bottleneck runs as sites, and how they are measured."""

import csv
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from shapely import box

from crowdtwin import Site
from crowdtwin.crowd.runs import simulate

HELD_OUT = ("uo-060-180-180", "uo-145-180-180", "uo-180-180-095")
"""Runs that the fit of the model's constants never sees."""

BOTTLENECK_FLOW = 1.15
TIME_LIMIT = 400


@dataclass(frozen=True)
class Measured:
    name: str
    people: int
    flow: float
    speed: float

    @property
    def widths(self):
        """Entrance, corridor and exit in metres."""
        return tuple(int(part) / 100 for part in self.name.split("-")[1:])


def data_folder():
    if not os.environ.get("CROWDTWIN_TEST_DATA"):
        sys.exit("Set CROWDTWIN_TEST_DATA; see docs/programmers/development.md.")
    return Path(os.environ["CROWDTWIN_TEST_DATA"])


def measured_runs(data):
    with (data / "corridors" / "measured.csv").open() as file:
        return [
            Measured(row["run"], int(row["people"]), float(row["flow"]), float(row["speed"]))
            for row in csv.DictReader(file)
        ]


def one_way_site(entrance, corridor, door, people):
    """A waiting area at 3 people/m², an entrance, open floor, the corridor and its door."""

    def part(width, south, north):
        return box((corridor - width) / 2, south, (corridor + width) / 2, north)

    waiting = part(5, 8.5, 8.5 + people / 15)
    parts = [part(entrance, 8, 8.5), part(5, 4, 8), part(corridor, -4, 4), part(door, -4.2, -4)]
    return Site(
        floor=shapely.union_all([waiting, *parts, part(5, -8, -4.2)]),
        exits={"out": {"area": part(5, -8, -7.5)}},
        crowd=[{"area": waiting, "count": people}],
    )


def bottleneck_site():
    """75 people before a gap of 0.5 m with a bevelled mouth."""
    gap = shapely.Polygon(
        [(-0.4, 0), (-0.25, -0.15), (-0.25, -1.1), (0.25, -1.1), (0.25, -0.15), (0.4, 0)]
    )
    return Site(
        floor=shapely.union_all([box(-2.8, 0, 2.8, 7), gap, box(-2.8, -4, 2.8, -1.1)]),
        exits={"out": {"area": box(-2.8, -4, 2.8, -3.5)}},
        crowd=[{"area": box(-2.8, 0, 2.8, 5), "count": 75}],
    )


def door_site(width, people):
    """A room with a door in a wall of 0.2 m, and the door's line at y = 0."""
    side = max(np.sqrt(people / 2), 3 * width)
    room, beyond = box(-side / 2, 0.1, side / 2, side), box(-side / 2, -3, side / 2, -0.1)
    return Site(
        floor=shapely.union_all([room, box(-width / 2, -0.1, width / 2, 0.1), beyond]),
        exits={"out": {"area": box(-side / 2, -3, side / 2, -2.5)}},
        zones={"door": {"area": box(-1, 0.6, 1, 2.6)}},
        crowd=[{"area": room, "count": people}],
    )


def two_way_site(rate, seconds=60, width=3.6):
    """A corridor from y = −8 to 8 that is fed with `rate` people/s over each whole end."""
    return Site(
        floor=box(0, -12, width, 12),
        exits={
            "north": {"area": box(0, 11.5, width, 12)},
            "south": {"area": box(0, -12, width, -11.5)},
        },
        crowd=[
            {"area": box(0, -11, width, -8), "rate": rate, "stop": seconds, "exit": "north"},
            {"area": box(0, 8, width, 11), "rate": rate, "stop": seconds, "exit": "south"},
        ],
    )


def passing_times(tracks, y):
    """When each person first gets south of `y`; NaN for those who never do."""
    person = np.unique(tracks.ids, return_inverse=True)[1]
    north = tracks.xy[:, 1] - y
    rows = np.flatnonzero((north[:-1] > 0) & (north[1:] <= 0) & (np.diff(person) == 0))[::-1]
    share = north[rows] / (north[rows] - north[rows + 1])
    times = np.full(tracks.people, np.nan)
    times[person[rows]] = tracks.t[rows] + share * (tracks.t[rows + 1] - tracks.t[rows])
    return times


def middle(times):
    """The rows in order of time, without the first and the last tenth."""
    return np.argsort(times)[len(times) // 10 : len(times) - len(times) // 10]


def flow_and_speed(tracks):
    """People/s at y = −2, and m/s from y = 2 to there."""
    into, out = passing_times(tracks, 2), passing_times(tracks, -2)
    rows = middle(into)
    return (len(rows) - 1) / np.ptp(out[rows]), 4 / np.mean(out[rows] - into[rows])


def flow_at(tracks, y):
    times = passing_times(tracks, y)
    rows = middle(times)
    return (len(rows) - 1) / np.ptp(times[rows])


def lanes_and_speed(tracks):
    """Order and speed in m/s for |y| < 2 of a two-way corridor.

    Order is the mean of ((same − opposed) / (same + opposed))² among the others within 0.3 m to
    either side and 4 m along: 1 in perfect lanes, and about 0.3 for a random mix of these sizes.
    """
    tracks = tracks.resample(0.4)
    _, first, counts = np.unique(tracks.ids, return_index=True, return_counts=True)
    way = np.repeat(np.sign(tracks.xy[first + counts - 1, 1] - tracks.xy[first, 1]), counts)
    x, y = tracks.xy.T
    steps = (np.diff(tracks.ids) == 0) & (np.abs(y[:-1]) < 2)
    orders = []
    for t in np.unique(tracks.t)[::5]:
        rows = np.flatnonzero((tracks.t == t) & (np.abs(y) < 4))
        lane = (np.abs(x[rows, None] - x[rows]) < 0.3) & (np.abs(y[rows, None] - y[rows]) < 4)
        np.fill_diagonal(lane, False)
        company = lane.sum(axis=1)
        if len(np.unique(way[rows])) == 2:
            orders += list(((lane @ way[rows])[company > 1] / company[company > 1]) ** 2)
    return np.mean(orders), np.mean((np.diff(y) * way[:-1])[steps]) / 0.4


def run(site, seed, **options):
    return simulate(site, seed=seed, duration=TIME_LIMIT, fps=2.5, **options)
