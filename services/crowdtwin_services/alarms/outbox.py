"""The events that one receiver still lacks, and the thread that delivers them."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from crowdtwin.errors import CrowdtwinError
from crowdtwin_services.record.events import Event
from crowdtwin_services.runtime.net.signed_post import Failure

FIRST_PAUSE, LONGEST_PAUSE = 0.25, 8.0
LONGEST_REST = 600.0
"""Seconds that a receiver can ask for."""

GIVE_UP_SECONDS = 24 * 3600.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Post:
    """How events reach one receiver."""

    name: str
    """For logs. It holds no address."""

    send: Callable[[Event], Failure | None]
    settle: Callable[[Event, bool], None]
    """Records that an event is delivered, or given up."""


class Outbox:
    """Delivers in order. An event that the receiver fails on holds up only those of its alarm."""

    def __init__(self, post: Post, settled: Iterable[str]) -> None:
        self._post, self._known = post, set(settled)
        self._waiting: dict[str, Event] = {}
        self._changed = threading.Condition()
        self._is_closed = self._has_news = self._is_failing = False
        self._thread = threading.Thread(target=self._run, name="notify", daemon=True)
        self._thread.start()

    @property
    def wait_seconds(self) -> float:
        """The age of the oldest event that waits."""
        with self._changed:
            return max((time.time() - event.time for event in self._waiting.values()), default=0.0)

    def add(self, events: Iterable[Event]) -> None:
        """Any that were added or settled before are passed over."""
        with self._changed:
            for event in events:
                if event.id not in self._known:
                    self._known.add(event.id)
                    self._waiting[event.id], self._has_news = event, True
            self._changed.notify_all()

    def flush(self, deadline: float) -> None:
        """Wait until all is delivered, unless the receiver fails."""
        with self._changed:
            self._changed.wait_for(
                lambda: not self._waiting or (self._is_failing and not self._has_news),
                deadline - time.monotonic(),
            )
            if self._waiting:
                said = "%s still lacks %d events. They are sent after the next start."
                log.warning(said, self._post.name, len(self._waiting))

    def close(self) -> None:
        """Start no further delivery."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    def join(self) -> None:
        """Wait for the delivery that is under way, so that a successor does not repeat it."""
        self._thread.join()

    def _run(self) -> None:
        pause = FIRST_PAUSE
        while not self._is_closed:
            with self._changed:
                events, self._has_news = list(self._waiting.values()), False
            failure = self._deliver(events)
            if failure and not self._is_failing:
                log.warning("%s failed: %s. Trying again.", self._post.name, failure.reason)
            with self._changed:
                self._is_failing = failure is not None
                self._changed.notify_all()
                if failure:
                    rest = min(failure.retry_after, LONGEST_REST)
                    self._changed.wait_for(lambda: self._is_closed, max(rest, 0.0))
                self._changed.wait_for(
                    lambda: self._is_closed or self._has_news, pause if failure else None
                )
            pause = min(2 * pause, LONGEST_PAUSE) if failure else FIRST_PAUSE

    def _deliver(self, events: list[Event]) -> Failure | None:
        """The last failure that is worth another try."""
        passing, held_up = None, set[str]()
        for event in events:
            if self._is_closed:
                break
            if event.record.id in held_up:
                continue
            failure = self._send(event)
            if failure and not failure.is_final:
                passing = failure
                held_up.add(event.record.id)
                if not failure.is_of_this_call or failure.retry_after > 0:
                    break
                continue
            if failure:
                log.error("%s missed %s: %s.", self._post.name, event.id, failure.reason)
            self._settle(event, failure is None)
        return passing

    def _send(self, event: Event) -> Failure | None:
        if time.time() - event.time > GIVE_UP_SECONDS:
            return Failure("it could not be delivered within a day", is_final=True)
        try:
            return self._post.send(event)
        except Exception as error:  # Were this thread to end, the receiver would get no more.
            return Failure(type(error).__name__, is_of_this_call=True)

    def _settle(self, event: Event, is_delivered: bool) -> None:
        try:
            self._post.settle(event, is_delivered)
        except CrowdtwinError as error:
            log.warning("%s may get %s again after a restart. %s", self._post.name, event.id, error)
        with self._changed:
            del self._waiting[event.id]
