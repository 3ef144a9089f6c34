"""Playing one site's cameras, sensors or stand-in crowd, and starting them anew."""

import logging
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from crowdtwin.errors import InputError
from crowdtwin.site.site import Site
from crowdtwin.vision.feeds.factory import open_feeds
from crowdtwin.vision.feeds.replay_speed import ReplaySpeed
from crowdtwin_services.perception.cameras import CameraReader
from crowdtwin_services.perception.publisher import Publisher
from crowdtwin_services.perception.scenes import LoggedScenes
from crowdtwin_services.perception.sensors import PushedSensor
from crowdtwin_services.perception.stand_in import Cue, StandInStage
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire.topics import BusMessage

if TYPE_CHECKING:
    from crowdtwin.vision.detection.detector import Detector

SEEN_BY_CAMERAS = ("cameras", "floor", "levels", "connectors", "gates", "doors")
WALKED_IN_A_DRILL = (
    *SEEN_BY_CAMERAS,
    *("exits", "entrances", "zones", "slow_areas", "profiles", "crowd", "simulation", "models"),
)
"""A change to any other key of the site's file leaves its sources running."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Playing:
    """How sources are played."""

    detector: Callable[[], "Detector"]
    speed: float | None = None
    duration: float | None = None
    """Seconds of site time after which a site's run ends."""

    only: Collection[str] = ()
    """The sites, and cameras as `site/camera`, that this replica plays. Empty: all."""

    seed: int = 0
    """The seed of each drill's stand-in crowd."""

    cues: Mapping[str, Cue] = field(default_factory=dict)
    """What hurries a drill, or holds it or a recording still, by the site's name."""

    def cameras_of(self, site: Site) -> list[str]:
        """Those that this replica plays."""
        is_whole = not self.only or site.name in self.only
        return [name for name in site.cameras if is_whole or f"{site.name}/{name}" in self.only]

    def plays(self, site: Site) -> bool:
        """Whether this replica has any part in a site."""
        is_whole = not self.only or site.name in self.only
        return is_whole if site.is_drill else bool(self.cameras_of(site))


class Play:
    """A site's sources, opened. Raises `InputError` for one that cannot be."""

    def __init__(self, node: Node, playing: Playing, site: Site, run: int | None = None) -> None:
        self.site, self.stop = site, threading.Event()
        self.publisher = Publisher(node, site, run)
        self.readers: dict[str, CameraReader] = {}
        self.sensors: dict[str, PushedSensor] = {}
        self.stand_in: StandInStage | None = None
        self.sources: list[Callable[[], None]] = []
        self.over = threading.Event()
        if site.is_drill:
            self._open_drill(node, playing)
        else:
            self._open_cameras(node, playing)

    def _open_drill(self, node: Node, playing: Playing) -> None:
        site, speed = self.site, playing.speed or 1.0
        slowing = (
            f"{site.name}: this machine cannot run the drill at {speed:g}× speed, so it slows."
        )
        cue = playing.cues.get(site.name)
        pace = ReplaySpeed(speed, lambda _: None if cue else log.warning("%s", slowing))
        self.stand_in = StandInStage(node, site, self.publisher, pace, cue)
        self.sources.append(partial(self.stand_in.run, self.stop, playing.duration, playing.seed))

    def _open_cameras(self, node: Node, playing: Playing) -> None:
        site, publisher = self.site, self.publisher
        feeds = open_feeds(
            site,
            playing.cameras_of(site),
            detector=playing.detector,
            notify=partial(log.warning, "%s: %s", site.name),
            speed=playing.speed,
            resume_at=publisher.resume_at,
            scenes=LoggedScenes(node.journal, site.name, publisher.run),
        )
        for name, feed in feeds.items():
            reader = self.readers[name] = CameraReader(
                site.name, name, feed, publisher, node.metrics
            )
            if site.cameras[name].source.kind == "push":
                self.sensors[name] = PushedSensor(site, name, reader)
                self.sources.append(partial(self.sensors[name].report_silence, self.stop))
            else:
                cue = playing.cues.get(site.name)
                self.sources.append(partial(reader.run, self.stop, playing.duration, cue))


class SitePlayer:
    """Runs one `play` after another. A drill or a recording that starts anew is a new run."""

    def __init__(self, node: Node, playing: Playing, site: Site) -> None:
        self._node, self._playing = node, playing
        self.play = Play(node, playing, site)
        self.ended = threading.Event()
        """Set while the run is over, and none follows."""

        self._began: float | None = None
        node.spawn(f"perception of {site.name}", partial(self._run, self.play, None))

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """Pass executions to the stand-in crowd."""
        if stand_in := self.play.stand_in:
            stand_in.handle(messages)

    def prepare(self, site: Site) -> Callable[[], None] | None:
        """See `Preparation`."""
        keys = WALKED_IN_A_DRILL if site.is_drill else SEEN_BY_CAMERAS
        if all(getattr(site, key) == getattr(self.play.site, key) for key in keys):
            return None
        if not self._playing.plays(site):
            raise InputError("none of the cameras that --camera names is left. Restart for that.")
        return partial(self._switch_to, self._next_play(site))

    def play_again(self) -> None:
        """From the beginning."""
        self._switch_to(self._next_play(self.play.site))

    def _next_play(self, site: Site) -> Play:
        return Play(self._node, self._playing, site, self.play.publisher.run + 1)

    def _switch_to(self, play: Play) -> None:
        before, self.play = self.play, play
        self.ended.clear()
        before.stop.set()
        self._node.spawn(f"perception of {play.site.name}", partial(self._run, play, before))

    def _run(self, play: Play, before: Play | None) -> None:
        node, publisher = self._node, play.publisher
        if before:
            before.over.wait()
            for name in before.readers.keys() - play.readers.keys():
                before.readers[name].retire()
        self._began = self._began or time.monotonic()
        finished: list[None] = []
        for reader in play.readers.values():
            reader.register()
        for source in play.sources:
            node.spawn(f"source of {play.site.name}", partial(_call, source, finished))
        while len(finished) < len(play.sources) and not node.stop.wait(0.1):
            if publisher.is_live and time.monotonic() - self._began > (
                self._playing.duration or 1e18
            ):
                break
        if node.stop.is_set():
            play.stop.set()
        elif len(play.readers) == len(play.site.cameras):
            publisher.end()
            if self.play is play:
                self.ended.set()
        while len(finished) < len(play.sources) and not node.stop.wait(0.1):
            pass
        play.stop.set()
        play.over.set()


def _call(source: Callable[[], None], finished: list[None]) -> None:
    source()
    finished.append(None)
