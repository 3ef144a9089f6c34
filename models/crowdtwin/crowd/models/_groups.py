"""Settings that differ between the named groups of a site's `crowd`."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from crowdtwin.site.checks import require_name
from crowdtwin.site.site import Site

T = TypeVar("T")


def check_groups(site: Site, names: Iterable[str], model: str) -> None:
    """Refuse a name under `models.MODEL.groups` that no group has."""
    known = [group.name for group in site.crowd if group.name]
    for name in names:
        require_name(name, known, "group", place=f"models.{model}.groups.{name}")


def by_group(site: Site, given: Mapping[str, T], default: T) -> list[T]:
    """The value for each person's `group`. The last is for -1: those seen by cameras, or added."""
    return [given.get(group.name or "", default) for group in site.crowd] + [default]
