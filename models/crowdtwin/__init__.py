"""A live digital twin for crowd safety.

The names in `__all__` are the public library. Each is imported on first use, so that a program
pays only for what it calls.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from crowdtwin.errors import CrowdtwinError as CrowdtwinError
    from crowdtwin.errors import InputError as InputError
    from crowdtwin.errors import UnavailableError as UnavailableError
    from crowdtwin.site.site import Site as Site
    from crowdtwin.tracks.tracks import Tracks as Tracks

_HOMES = {
    "CrowdtwinError": "errors",
    "InputError": "errors",
    "UnavailableError": "errors",
    "Site": "site.site",
    "Tracks": "tracks.tracks",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'crowdtwin' has no attribute {name!r}")
    return getattr(import_module(f"crowdtwin.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
