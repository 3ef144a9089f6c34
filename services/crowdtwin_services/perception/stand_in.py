"""A drill's stand-in crowd, which is seen like a camera's and obeys what is executed."""

import threading
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from crowdtwin.clock import EPSILON, STEP
from crowdtwin.drill.runner import stand_in_crowd
from crowdtwin.site.site import Site
from crowdtwin.vision.feeds.replay_speed import ReplaySpeed
from crowdtwin.vision.view import CameraView
from crowdtwin_services.perception.publisher import Publisher
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import decode_plan
from crowdtwin_services.wire.topics import BusMessage

CAMERA = "stand-in"

Cue = Callable[[float, threading.Event], bool]
"""Called after each step with its time and the play's stop. It may block, or set that stop. It
returns whether the next step is due at once."""


class StandInStage:
    """The crowd follows from its seed and the executions, so a restart finds it where it was."""

    def __init__(
        self,
        node: Node,
        site: Site,
        publisher: Publisher,
        pace: ReplaySpeed,
        cue: Cue | None = None,
    ) -> None:
        self._cue = cue
        self._backlog, self._site, self._publisher, self._pace = (
            node.journal.backlog,
            site,
            publisher,
            pace,
        )
        self._executions = deque(node.journal.history(pb.Execution, site.name))
        self._applied: set[str] = set()

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """Hear of executions."""
        self._executions.extend(m for m in messages if isinstance(m, pb.Execution))

    def run(self, stop: threading.Event, duration: float | None, seed: int) -> None:
        """Walk until everyone has left, `duration` is over, or `stop`."""
        crowd, step = stand_in_crowd(self._site, seed=seed), 0
        while not stop.is_set():
            t = round(step * STEP, 6)
            if t >= self._publisher.resume_at and self._pace.wait(CAMERA, t, stop):
                people = crowd.people
                exact = np.zeros(len(people.ids))
                view = CameraView(CAMERA, t, people.ids, people.xy, exact, self._site.floor)
                self._publisher.publish(view)
                self._backlog.wait(self._site.name)
                if self._cue and self._cue(t, stop):
                    self._pace.start_over()
                    self._backlog.wait(self._site.name)
            if crowd.finished or (duration is not None and t >= duration - EPSILON):
                return
            while execution := self._next_due(t):
                crowd.apply(decode_plan(execution.plan))
            crowd.advance(STEP)
            step += 1

    def _next_due(self, t: float) -> pb.Execution | None:
        while self._executions:
            first = self._executions[0]
            ours = first.accepted and first.header.run == self._publisher.run
            if ours and first.header.t > t + EPSILON:
                return None
            self._executions.popleft()
            if ours and first.id not in self._applied:
                self._applied.add(first.id)
                return first
        return None
