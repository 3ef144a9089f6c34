"""JuPedSim as a drill's stand-in crowd, so that the twin is not judged by its own simulator.

It takes sites whose people all arrive at an entrance, and that have a convex main floor, where
the nearest exit is the nearest in a straight line.
"""

import jupedsim as jps
import numpy as np
import shapely

from crowdtwin.crowd.plan import CloseExit, HoldEntrance, OpenExit, PostGuide, Send
from crowdtwin.crowd.simulation import People

STEP = 0.05
RADIUS, TIME_GAP = 0.15, 0.8
"""With JuPedSim's defaults of 0.2 m and 1 s, doors of 1 m clog for good."""


class JuPedSimCrowd:
    def __init__(self, site, *, seed, compliance):
        self.site, self.compliance, self.random = site, compliance, np.random.default_rng(seed)
        self.simulation = jps.Simulation(
            model=jps.CollisionFreeSpeedModel(), geometry=site.floor, dt=STEP
        )
        self.ways = {}
        for name, part in site.exits.items():
            stage = self.simulation.add_exit_stage(part.area)
            self.ways[name] = self.simulation.add_journey(jps.JourneyDescription([stage])), stage
        self.open = {name for name, part in site.exits.items() if part.open}
        [group] = site.crowd
        self.door = site.area_of(group).buffer(-RADIUS - 0.05).bounds
        self.due = np.arange(group.start, group.stop, 1 / group.rate)
        self.speeds = self.random.normal(1.34, 0.26, len(self.due)).clip(0.7, 2.0)
        self.obeys = self.random.random(len(self.due)) < compliance
        self.number, self.sent = {}, {}
        self.exited, self.time, self.held_until, self.spent = 0, 0.0, 0.0, 0.0
        self.signs, self.guides = {}, {}

    @property
    def people(self):
        agents = sorted(self.simulation.agents(), key=lambda agent: agent.id)
        ids = np.array([self.number[agent.id] for agent in agents], np.int64)
        xy = np.array([agent.position for agent in agents]).reshape(-1, 2)
        return People(ids, xy, np.zeros_like(xy), np.full(len(ids), -1))

    @property
    def waiting(self):
        return int(np.searchsorted(self.due, self.time, "right")) - len(self.number)

    @property
    def finished(self):
        return self.exited == len(self.due)

    @property
    def person_seconds(self):
        return self.spent

    def apply(self, plan):
        fresh = {}
        for action in plan:
            match action:
                case OpenExit():
                    self.open.add(action.exit)
                case CloseExit():
                    self.open.discard(action.exit)
                case HoldEntrance():
                    self.held_until = self.time + action.seconds
                case PostGuide():
                    self.guides[action.name] = action, self.time
                case Send():
                    fresh.setdefault(action.zone, []).append(action)
        for zone, sends in fresh.items():
            self.signs[zone] = sends, self.time + sends[0].seconds, set()
        self._steer()

    def advance(self, seconds):
        for _ in range(round(seconds / STEP)):
            if self.waiting and self.time >= self.held_until:
                self._admit()
            self.simulation.iterate()
            self.time += STEP
            self.spent += STEP * (self.simulation.agent_count() + self.waiting)
        self.exited = len(self.number) - self.simulation.agent_count()
        self._steer()

    def _admit(self):
        for spot in self.random.uniform(self.door[:2], self.door[2:], (6, 2)).tolist():
            if not list(self.simulation.agents_in_range(spot, 2 * RADIUS + 0.1)):
                journey, stage = self.ways[self._nearest(spot)]
                agent = jps.CollisionFreeSpeedModelAgentParameters(
                    position=spot,
                    radius=RADIUS,
                    time_gap=TIME_GAP,
                    desired_speed=self.speeds[len(self.number)],
                    journey_id=journey,
                    stage_id=stage,
                )
                self.number[self.simulation.add_agent(agent)] = len(self.number)
                return

    def _nearest(self, xy):
        point = shapely.Point(xy)
        return min(sorted(self.open), key=lambda name: self.site.exits[name].area.distance(point))

    def _steer(self):
        for agent in self.simulation.agents():
            if self.obeys[self.number[agent.id]]:
                self._ask(agent.id, agent.position)
            name = self.sent.get(agent.id)
            journey, stage = self.ways[name if name in self.open else self._nearest(agent.position)]
            if stage != agent.stage_id:
                self.simulation.switch_agent_journey(agent.id, journey, stage)

    def _ask(self, agent, xy):
        for zone, (sends, until, asked) in self.signs.items():
            hears = zone is None or shapely.intersects_xy(self.site.zones[zone].area, *xy)
            if hears and self.time < until and agent not in asked:
                asked.add(agent)
                drawn = np.searchsorted(np.cumsum([s.share for s in sends]), self.random.random())
                if drawn < len(sends):
                    self.sent[agent] = sends[drawn].exit
        for guide, since in self.guides.values():
            is_posted = guide.after <= self.time - since < guide.seconds
            if is_posted and np.hypot(*np.subtract(xy, guide.position)) <= guide.reach:
                self.sent[agent] = guide.exit
