"""Putting sites, a bus and services together in one node."""

import os
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from crowdtwin.errors import CrowdtwinError, InputError
from crowdtwin.site.site import Site
from crowdtwin_services.cli.output import note
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.bus.interface import Bus
from crowdtwin_services.runtime.site_files import Signature, SiteFiles, signature_of

if TYPE_CHECKING:
    from crowdtwin.vision.detection.detector import Detector
    from crowdtwin_services.runtime.node import Node

SITE_SUFFIXES = (".yaml", ".yml")
SIZE_CAP = "CROWDTWIN_LOG_MEGABYTES"


@dataclass(frozen=True)
class LoadedSites:
    """Sites that are ready for the live loop."""

    sites: list[Site]
    files: dict[str, tuple[Path, Signature]]
    """By the site's name: its file, and that file's signature from before it was read."""


def load_sites(paths: Iterable[Path]) -> LoadedSites:
    """The sites in files and folders."""
    loaded = LoadedSites([], {})
    for file in (file for path in paths for file in _site_files(path)):
        signature, site = signature_of(file), _load_site(file)
        if site.name in loaded.files:
            problem = (
                f"{loaded.files[site.name][0]} has the same name. Rename one of the two sites."
            )
            raise InputError(problem, file=file, place="name")
        loaded.files[site.name] = file, signature
        loaded.sites.append(site)
    return loaded


def attach_upkeep(node: "Node", services: Sequence[str], loaded: LoadedSites | None) -> None:
    """What every process does: it sends heartbeats, and takes up its sites' changed files."""
    from crowdtwin_services.runtime.heartbeats import attach_heartbeats

    # A pipe cannot be read a second time.
    files = {n: file for n, file in loaded.files.items() if file[0].is_file()} if loaded else {}
    attach_heartbeats(node, services, SiteFiles(node, files, _load_site).problems)


def _load_site(file: Path) -> Site:
    site = Site.load(file)
    if not (site.cameras or site.crowd):
        problem = "there is nothing to watch. Add `cameras`, or a `crowd` for a drill."
        raise InputError(problem, file=file)
    return site


def site_name(name_or_file: str) -> str:
    """The name of a site that is given by name or by its file."""
    path = Path(name_or_file)
    is_file = path.suffix.lower() in SITE_SUFFIXES and path.exists()
    return Site.load(path).name if is_file else name_or_file


def open_bus(data: Path, kafka: str | None, *, guest: bool = False) -> Bus:
    """Kafka if brokers are given, and else the log in the data folder."""
    if kafka:
        from crowdtwin_services.runtime.bus.kafka.backend import KafkaBus

        return KafkaBus(kafka)
    megabytes = os.environ.get(SIZE_CAP)
    if not megabytes:
        return EmbeddedBus(data, guest=guest)
    if not (megabytes.isdecimal() and int(megabytes) > 0):
        raise InputError("give a whole number of megabytes, such as 2048.", place=SIZE_CAP)
    return EmbeddedBus(data, max_bytes=int(megabytes) * 2**20, guest=guest)


def shared_detector(weights: Path | None, counter: Path | None = None) -> Callable[[], "Detector"]:
    """A function that loads the detector when a camera first needs it, once for all cameras."""

    loading = threading.Lock()

    @cache
    def load() -> "Detector":
        from crowdtwin.vision.detection.detector import load_detector

        return load_detector(weights, counter=counter, notify=note)

    def detector() -> "Detector":
        with loading:
            return load()

    return detector


def load_ahead(detector: Callable[[], "Detector"], weights: Path | None) -> None:
    """Compile it on another core while the services are imported. Its use tells a failure."""
    from crowdtwin.vision.detection.detector import is_at_hand

    def load() -> None:
        with suppress(CrowdtwinError):
            detector()

    if is_at_hand(weights):
        threading.Thread(target=load, name="loading the detector", daemon=True).start()


def _site_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.iterdir() if file.suffix.lower() in SITE_SUFFIXES)
    if not files:
        raise InputError("this folder has no .yaml file. Give a site file.", file=path)
    return files
