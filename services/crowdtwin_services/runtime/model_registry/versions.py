"""The versions of one of a site's models, and which is in use."""

from collections.abc import Iterable
from typing import Any

from crowdtwin_services.wire import pb

FORECASTER, SIMULATOR, POLICY = MODELS = ("forecaster", "simulator", "policy")


class ModelVersions:
    """Follows a site's model events. Version 0 is what ships with crowdtwin.

    The newest promoted version is in use, unless an operator chose another since, or pinned one.
    """

    def __init__(self, model: str, events: Iterable[pb.ModelEvent] = ()) -> None:
        self.model = model
        self.by_number: dict[int, pb.ModelVersion] = {}
        """Every candidate by number, without its content."""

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
            self.current, self.pinned = event.choice.number, event.choice.pinned
        elif event.HasField("version") and event.version.number not in self.by_number:
            version = event.version
            fields: dict[str, Any] = {field.name: value for field, value in version.ListFields()}
            fields.pop("content", None)
            self.by_number[version.number] = pb.ModelVersion(**fields)
            if version.promoted and not self.pinned:
                self.current = version.number
                self._content = version.number, version.content

    def content(self, events: Iterable[pb.ModelEvent]) -> bytes:
        """The version in use; empty for version 0. `events` is read only after a rollback."""
        if self.current == 0:
            return b""
        if self._content[0] != self.current:
            own = (event.version for event in events if event.model == self.model)
            self._content = next((v.number, v.content) for v in own if v.number == self.current)
        return self._content[1]
