"""Where a site's views enter the bus, and where a run begins and ends."""

import logging
import threading
from dataclasses import replace

from crowdtwin.errors import CrowdtwinError, UnavailableError
from crowdtwin.site.site import Site
from crowdtwin.twin.cadence import slot_of
from crowdtwin.vision.view import CameraView
from crowdtwin_services.perception.clock_correction import clock_correction
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.tracks import encode_camera_view

RETRY_SECONDS = 1.0

log = logging.getLogger(__name__)


class Publisher:
    """A live site drops what the bus cannot take. A recording or a drill waits instead.

    It also waits for the services in this process: for their readers before each view, and for
    outlooks and trials before each outlook interval. So it gives the same answers at any speed.
    """

    def __init__(self, node: Node, site: Site, new_run: int | None = None) -> None:
        self._node, self._site = node, site.name
        self._errors = node.metrics.errors.labels("perception")
        self._failing = False
        self.is_live = not all(camera.source.is_recording for camera in site.cameras.values())
        self.run, self.resume_at = 0, 0.0
        if not self.is_live:
            self.run, self.resume_at = (new_run, 0.0) if new_run else self._find_run()
        self.t = self.resume_at
        self.ended = threading.Event()

    def publish(self, view: CameraView) -> None:
        """Put a view on the bus."""
        if self.is_live:
            view = replace(view, t=view.t + clock_correction())
        else:
            self._node.journal.backlog.wait(self._site, jobs=slot_of(view.t) > slot_of(self.t))
        self.t = max(self.t, view.t)
        message = encode_camera_view(self._site, self.run, view)
        while not (self._sent(message) or self.is_live or self._node.stop.wait(RETRY_SECONDS)):
            pass

    def end(self) -> None:
        """Close the run, so that its outcomes are settled and the next start is a new run."""
        if not self.is_live and not self.ended.is_set():
            self._node.journal.backlog.wait(self._site, jobs=True)
            header = pb.Header(site=self._site, run=self.run, t=self.t)
            self._sent(pb.CameraTracks(header=header, last=True))
        self.ended.set()

    def _sent(self, message: pb.CameraTracks) -> bool:
        """Whether there is no more to be done for the message."""
        try:
            self._node.journal.publish(message)
        except CrowdtwinError as error:
            self._errors.inc()
            if not self._failing and not self._node.stop.is_set():
                log.warning("The tracks of %s cannot be published. %s", self._site, error)
            self._failing = True
            return not isinstance(error, UnavailableError)
        self._failing = False
        return True

    def _find_run(self) -> tuple[int, float]:
        journal = self._node.journal
        newest = journal.last(pb.CameraTracks, self._site)
        if newest and newest.header.run and not newest.last:
            return newest.header.run, newest.header.t
        # Camera tracks are not kept for long, and a run's number must not come up twice.
        others = [
            journal.last(pb.Tracks, self._site),
            *journal.history(pb.Advice, self._site),
            *journal.history(pb.Execution, self._site),
        ]
        return max((m.header.run for m in (newest, *others) if m), default=0) + 1, 0.0
