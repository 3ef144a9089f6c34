"""Taking up a site's file when it changes, with no restart."""

import hashlib
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from crowdtwin.errors import CrowdtwinError, InputError, first_line
from crowdtwin.languages.messages import stored
from crowdtwin.site.site import Site
from crowdtwin_services.wire import pb

if TYPE_CHECKING:
    from crowdtwin_services.runtime.node import Node

POLL_SECONDS = 0.5
"""A file is read once it has stayed the same for this long, so that none is caught half written."""

AUTHOR = "crowdtwin"

Signature = tuple[int, int, int] | None

log = logging.getLogger(__name__)


def signature_of(path: Path) -> Signature:
    """What changes when a file is saved. None while there is none."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


class SiteFiles:
    """Watches each site's file, which is given with its signature from before it was read."""

    def __init__(
        self,
        node: "Node",
        files: Mapping[str, tuple[Path, Signature]],
        load: Callable[[Path], Site],
    ) -> None:
        self._node, self._files, self._load = node, files, load
        self.problems: dict[str, str] = {}
        """By site, why its file is not in force."""

        node.spawn("site files", self._watch)

    def _watch(self) -> None:
        read = {name: signature for name, (_, signature) in self._files.items()}
        last = dict(read)
        while not self._node.stop.wait(POLL_SECONDS):
            for name, (path, _) in self._files.items():
                before, last[name] = last[name], signature_of(path)
                if before == last[name] != read[name]:
                    read[name] = before
                    self._take_up(name, path)

    def _take_up(self, name: str, path: Path) -> None:
        try:
            site = self._load(path)
            if site.name != name:
                raise InputError(
                    "a site that is running keeps its name. Restart to rename it.", place="name"
                )
            if (new := _kind(site)) != (old := _kind(self._node.sites[name])):
                raise InputError(f"this would turn {old} into {new}. Restart for that.")
            self._node.change_site(site)
        except Exception as error:  # No edit of a file may end the watch over a crowd.
            self.problems[name] = _problem(error, path)
            said = "%s is refused, and the old site stays in force. %s"
            log.error(
                said, path, self.problems[name], exc_info=not isinstance(error, CrowdtwinError)
            )
            return
        self.problems.pop(name, None)
        log.warning("%s: the changed file is in force.", name)
        self._note(name, path)

    def _note(self, name: str, path: Path) -> None:
        """Every process writes this note, with the same id, and readers show it once."""
        with suppress(CrowdtwinError, OSError):
            facts = f"{name} {path.stat().st_mtime:.0f} ".encode() + path.read_bytes()
            newest = self._node.journal.last(pb.Tracks, name)
            note = pb.Note(
                header=newest.header if newest else pb.Header(site=name),
                id=hashlib.sha256(facts).hexdigest()[:32],
                by=AUTHOR,
                text=stored("The changed site file is in force."),
            )
            self._node.journal.publish(note)


def _kind(site: Site) -> str:
    if site.is_drill:
        return "a drill"
    is_played = all(camera.source.is_recording for camera in site.cameras.values())
    return "a replay" if is_played else "a live site"


def _problem(error: Exception, path: Path) -> str:
    """It goes to pages and receivers, so it names no folder."""
    if isinstance(error, InputError):
        file = Path(error.file or path).name
        return str(InputError(error.problem, file=file, place=error.place))[:500]
    return first_line(error) if isinstance(error, CrowdtwinError) else "See the service's log."
