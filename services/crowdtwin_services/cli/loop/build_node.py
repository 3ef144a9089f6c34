"""Putting sites, a bus and services together in one node."""

import os
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from crowdtwin.errors import InputError
from crowdtwin.site.site import Site
from crowdtwin_services.cli.output import note
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.bus.interface import Bus

if TYPE_CHECKING:
    from crowdtwin.vision.detection.detector import Detector

SITE_SUFFIXES = (".yaml", ".yml")
SIZE_CAP = "CROWDTWIN_LOG_MEGABYTES"


def load_sites(paths: Iterable[Path]) -> list[Site]:
    """The sites in files and folders, ready for the live loop."""
    files: dict[str, Path] = {}
    sites = []
    for file in (file for path in paths for file in _site_files(path)):
        site = Site.load(file)
        if site.name in files:
            problem = f"{files[site.name]} has the same name. Rename one of the two sites."
            raise InputError(problem, file=file, place="name")
        if not (site.cameras or site.crowd):
            problem = "there is nothing to watch. Add `cameras`, or a `crowd` for a drill."
            raise InputError(problem, file=file)
        files[site.name] = file
        sites.append(site)
    return sites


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

    @cache
    def detector() -> "Detector":
        from crowdtwin.vision.detection.detector import load_detector

        return load_detector(weights, counter=counter, notify=note)

    return detector


def _site_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.iterdir() if file.suffix.lower() in SITE_SUFFIXES)
    if not files:
        raise InputError("this folder has no .yaml file. Give a site file.", file=path)
    return files
