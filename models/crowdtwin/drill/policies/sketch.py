"""A user's sketch: on congestion, arrows are drawn once from the jam to the other exits."""

import numpy as np

from crowdtwin.crowd.plan import Plan, Send
from crowdtwin.drill.policies.shortest import open_on_congestion
from crowdtwin.drill.runner import LONGEST, Moment
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.guidance.usable_exits import DOORSTEP, FAR, UsableExits, midmost
from crowdtwin.site.site import Site

MOST_ARROWS = 3

LEAST_SHARE = 0.1
"""Of the jam. Nobody draws an arrow for fewer."""


class Sketch:
    """Stands in for a user who knows the doors: the arrows share the crowd out by door width.

    Where the whole crowd makes for one exit the arrows speak to everyone, and otherwise to the
    fullest zone. They never change.
    """

    def __init__(self) -> None:
        self._drawn = False

    def __call__(self, moment: Moment) -> Plan:
        opening = open_on_congestion(moment)
        if self._drawn or not moment.is_congested:
            return opening
        self._drawn = True
        return opening + _arrows(moment)


def _arrows(moment: Moment) -> Plan:
    site, people = moment.site, moment.steps[-1].xy
    exits = SafetyRules(site, moment.executed, moment.t)
    if len(exits.usable) < 2:
        return ()
    doors = UsableExits(site, exits.usable)
    jammed, crowd = doors.jam(people, exits.open)
    fullest = max(site.zones, key=lambda name: moment.densities[name] / site.zones[name].threshold)
    zone = None if len(crowd) == len(people) else fullest
    start = midmost(crowd)
    ways = doors.distances(start)[0]
    reliefs = [door for door in np.argsort(ways) if door != jammed and ways[door] < FAR]
    reliefs = reliefs[:MOST_ARROWS]
    loads = np.bincount(doors.nearest(people, exits.open), minlength=len(doors.names))
    seconds = loads[[jammed, *reliefs]].sum() / doors.flows[[jammed, *reliefs]].sum()
    spare = np.maximum(seconds * doors.flows - loads, 0)
    shares = spare / max(len(crowd), spare[reliefs].sum())
    arrows = []
    for door in (door for door in reliefs if shares[door] >= LEAST_SHARE):
        x, y = doors.follow(start, np.array([door]), [max(ways[door] - DOORSTEP, 0)])[0, 0].tolist()
        arrows.append(Send(zone, doors.names[door], float(shares[door]), LONGEST, via=((x, y),)))
    return tuple(arrows)


def make(site: Site) -> Sketch:
    """A sketch that is yet to be drawn."""
    return Sketch()
