"""Plays a drill to a visitor: it opens in the rush, and waits for them and their decision."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from crowdtwin.drill.other_course import course, start_of_rush
from crowdtwin.twin.active_plans import Executed
from crowdtwin.vision.view import SiteView
from crowdtwin_services.record.periods import Period, steps_of
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import decode_plan, executed_plans
from crowdtwin_services.wire.topics import BusMessage
from crowdtwin_services.wire.tracks import decode_site_view

FIRST_LOOK = 3.0
"""Seconds that the visitor sees the crowd move before it is held for them."""

FOLLOWED_SECONDS = 45.0
"""From the decision to the end."""

LONGEST_WAIT = 240.0
"""Site seconds after which a drill that has needed no advice ends."""

Phase = Literal["preparing", "playing", "deciding", "following", "comparing", "done"]


@dataclass(frozen=True)
class Courses:
    """From the decision on: what happened, and what the opposite decision would have brought."""

    decision: pb.Execution
    happened: Sequence[SiteView]
    otherwise: Sequence[SiteView]
    executed: tuple[Sequence[Executed], Sequence[Executed]]


class Director:
    """The drill's `Cue`, and the stage that hears its advice and executions.

    It calls `invite` when the rush is ready, if nobody has come yet.
    """

    def __init__(self, node: Node, site: str, invite: Callable[[], None]) -> None:
        self._node, self.site, self._invite = node, site, invite
        self.visited = threading.Event()
        self._rush: float | None = None
        self.begin()

    def begin(self) -> None:
        """Before each run."""
        self.phase: Phase = "preparing"
        self.courses: Courses | None = None
        self._offers: dict[str, pb.Advice] = {}
        self._decision: pb.Execution | None = None

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """See `Stage.handle`."""
        for message in messages:
            if isinstance(message, pb.Execution) and message.id in self._offers:
                self._decision = self._decision or message
            elif (
                isinstance(message, pb.Advice)
                and message.state == pb.AdviceState.ADVICE_STATE_OFFERED
            ):
                self._offers[message.id] = message
            elif isinstance(message, pb.Advice):
                self._offers.pop(message.id, None)

    def cue(self, t: float, stop: threading.Event) -> bool:
        """See `Cue`."""
        if self._rush is None:
            self._rush = start_of_rush(self._node.sites[self.site])
        is_expiring = any(offer.expires - t < FIRST_LOOK for offer in list(self._offers.values()))
        if self.phase == "preparing":
            if t >= self._rush or is_expiring:
                self._node.journal.backlog.wait(self.site, jobs=True)
                if not self.visited.is_set():
                    self._invite()
                self._hold(self.site, self.visited.is_set, stop)
                self.phase = "playing"
            return True
        if self._decision:
            self.phase = "following"
            if t >= self._decision.header.t + FOLLOWED_SECONDS:
                stop.set()
        elif self._offers and (t >= self._rush + FIRST_LOOK or is_expiring):
            self.phase = "deciding"
            self._hold(self.site, lambda: bool(self._decision) or not self._offers, stop)
            self.phase = "following" if self._decision else "playing"
            return True
        elif t > LONGEST_WAIT:
            stop.set()
        return False

    def cue_video(self, site: str, t: float, stop: threading.Event) -> bool:
        """Holds a video at its first look, lest it take the cores that prepare the rush."""
        if t >= FIRST_LOOK and self.phase == "preparing":
            self._hold(site, lambda: self.phase != "preparing", stop)
        return False

    def conclude(self) -> None:
        """Once the run has ended."""
        self.phase = "comparing"
        if decision := self._decision:
            journal, site, header = self._node.journal, self._node.sites[self.site], decision.header
            steps = steps_of(journal, Period(self.site, header.run, header.t, float("inf")))
            happened = [decode_site_view(step) for _, step in steps]
            executions = list(journal.history(pb.Execution, self.site))
            others = executed_plans(
                (e for e in executions if e.id != decision.id and e.header.t <= header.t),
                header.run,
            )
            if not decision.accepted:
                others = *others, Executed(header.t, decode_plan(decision.plan))
            otherwise = list(course(site, others, happened[-1].t))[-len(happened) :]
            self.courses = Courses(
                decision, happened, otherwise, (executed_plans(executions, header.run), others)
            )
        self.phase = "done"

    def _hold(self, site: str, is_over: Callable[[], bool], stop: threading.Event) -> None:
        self._node.paused.add(site)
        while not (is_over() or stop.wait(0.05)):
            pass
        self._node.paused.discard(site)
