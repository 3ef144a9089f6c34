"""A site's model as it is now, swapped without a restart when its version changes."""

from collections.abc import Callable
from typing import Generic, TypeVar

from crowdtwin_services.runtime.model_registry.versions import ModelVersions
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb

Model = TypeVar("Model")


class ActiveModel(Generic[Model]):
    """`load` turns a version's content into a model; no bytes mean the shipped one."""

    def __init__(self, node: Node, site: str, model: str, load: Callable[[bytes], Model]) -> None:
        self._journal, self._site, self._load = node.journal, site, load
        self._gauge = node.metrics.model_version.labels(site, model)
        self._versions = ModelVersions(model, node.journal.history(pb.ModelEvent, site))
        self._swap()

    def add(self, event: pb.ModelEvent) -> None:
        """Take in an event of the site's models."""
        self._versions.add(event)
        if self._versions.current != self.version:
            self._swap()

    def _swap(self) -> None:
        content = self._versions.content(self._journal.history(pb.ModelEvent, self._site))
        self.model: Model = self._load(content)
        self.version: int = self._versions.current
        self._gauge.set(self.version)
