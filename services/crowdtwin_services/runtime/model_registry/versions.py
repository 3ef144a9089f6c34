"""The versions of one of a site's models, and which is in use."""

from collections.abc import Iterable
from typing import Any

from crowdtwin_services.wire import pb

FORECASTER, SIMULATOR, POLICY, SITE = MODELS = ("forecaster", "simulator", "policy", "site")


class ModelVersions:
    """Follows a site's model events. Version 0 is what ships with crowdtwin.

    The newest promoted version is in use, unless another was chosen since, or one is pinned.
    """

    def __init__(self, model: str, events: Iterable[pb.ModelEvent] = ()) -> None:
        self.model = model
        self.by_number: dict[int, pb.ModelVersion] = {}
        """Every candidate by number, without its content."""

        self.made: dict[int, pb.Header] = {}
        """Up to when each candidate had data."""

        self.rolled_back: dict[int, str] = {}
        """The versions that the twin took out of use by itself, each with the reason."""

        self.current = 0
        self.pinned = False
        self._content = 0, b""
        self._choices: set[str] = set()
        for event in events:
            self.add(event)

    def add(self, event: pb.ModelEvent) -> None:
        """Take in an event. Those of other models, and repeats, change nothing."""
        if event.model != self.model:
            return
        if event.HasField("choice") and event.choice.id not in self._choices:
            self._choices.add(event.choice.id)
            if event.choice.reason:
                self.rolled_back[self.current] = event.choice.reason
            self.current, self.pinned = event.choice.number, event.choice.pinned
        elif event.HasField("version") and event.version.number not in self.by_number:
            version = event.version
            fields: dict[str, Any] = {field.name: value for field, value in version.ListFields()}
            fields.pop("content", None)
            self.by_number[version.number] = pb.ModelVersion(**fields)
            self.made[version.number] = pb.Header(run=event.header.run, t=event.header.t)
            if version.promoted and not self.pinned:
                self.current = version.number
                self._content = version.number, version.content

    def content(self, events: Iterable[pb.ModelEvent]) -> bytes:
        """The version in use; empty for version 0. `events` is read only after a rollback."""
        if self._content[0] != self.current:
            self._content = self.current, self.content_of(self.current, events)
        return self._content[1]

    def content_of(self, number: int, events: Iterable[pb.ModelEvent]) -> bytes:
        """Of any promoted version."""
        own = (event.version for event in events if event.model == self.model)
        return (
            next(version.content for version in own if version.number == number) if number else b""
        )

    @property
    def on_probation(self) -> pb.ModelVersion | None:
        """The version in use, unless it ships, or an operator imported or pinned it."""
        version = self.by_number.get(self.current)
        return version if version and version.measure and not self.pinned else None
