"""Feeds of sources that already give positions."""

import threading
from collections.abc import Iterator

import numpy as np

from crowdtwin.clock import STEP
from crowdtwin.errors import InputError
from crowdtwin.site.site import Site
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.vision.coverage import sensor_coverage
from crowdtwin.vision.feeds.base import Feed
from crowdtwin.vision.feeds.replay_clock import ReplayClock
from crowdtwin.vision.video.wall_clock import now
from crowdtwin.vision.view import CameraView

SENSOR_SIGMA = 0.1
"""Metres of error assumed for a sensor that does not state its own."""


class PushFeed(Feed):
    """A sensor that sends its tracks over gRPC. They do not pass through here."""

    def views(self, stop: threading.Event) -> Iterator[CameraView]:
        stop.wait()
        yield from ()


class TracksFeed(Feed):
    """A tracks file, replayed with one view for each step."""

    is_recording = True

    def __init__(self, site: Site, name: str, timeline: ReplayClock) -> None:
        super().__init__()
        self._name, self._camera, self._timeline = name, site.cameras[name], timeline
        path = self._camera.source.path
        tracks = Tracks.load(path, fps=self._camera.fps, unit=self._camera.unit).resample(STEP)
        if not len(tracks):
            raise InputError("there are no tracks in this file. Give one with people.", file=path)
        order = np.argsort(tracks.t, kind="stable")
        self._steps = np.round(tracks.t[order] / STEP).astype(np.int64)
        self._ids, self._xy = tracks.ids[order], tracks.xy[order]
        self._ids_a_lap = int(tracks.ids.max() - tracks.ids.min()) + 1
        self._coverage = sensor_coverage(site, name)
        timeline.pace.join(name)

    def views(self, stop: threading.Event) -> Iterator[CameraView]:
        for lap, t, rows in self._timeline.play(self._name, self._camera, self._moments, stop):
            self.stats.up, self.stats.last_frame_at = True, now()
            self.stats.frames_processed += 1
            ids = self._ids[rows] + lap * self._ids_a_lap
            sigma = np.full(len(ids), SENSOR_SIGMA)
            yield CameraView(self._name, t, ids, self._xy[rows], sigma, self._coverage)
        self.stats.up = False

    def _moments(self) -> Iterator[tuple[float, slice]]:
        for step in range(int(self._steps[0]), int(self._steps[-1]) + 1):
            yield step * STEP, slice(*np.searchsorted(self._steps, [step, step + 1]))
