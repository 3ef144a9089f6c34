"""A real console on a real bus, for tests to publish to and look at."""

import json
import threading
from contextlib import contextmanager

import cv2
import httpx
import numpy as np
from websockets.sync.client import connect

from crowdtwin_services.console import service as console
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.net.access import Access, Caller
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.v1.services_pb2_grpc import PerceptionServicer
from scenarios.waiting import wait_for
from tests.services.console.messages import hall, square
from tests.services.console.tabs import CacheStaticFiles

OPERATOR, VIEWER = 'an-operator\'s;"token"', "a-viewers-long-token"
TOKENS = Access(callers=(Caller(True, "Kim", OPERATOR), Caller(False, "", VIEWER)))


class Room:
    """Repeats each site's newest tracks, so that they do not go stale on a slow machine.

    With a `site_kind`, the sites without cameras become sites of that kind, and so do their
    messages. `camera` then stands in for perception.
    """

    def __init__(self, folder, sites=(hall, square), *, services=(), site_kind=None, **settings):
        self._kinds = {site.name: site_kind for site in sites if site_kind and not site.cameras}
        if site_kind:
            self.camera = GreyCamera()
            sites, services = [*map(site_kind.site, sites)], (*services, self.camera.attach)
        self.node = Node(sites, EmbeddedBus(folder), **settings)
        for attach in (*services, console.attach):
            attach(self.node)
        if site_kind:
            self.node.app.add_middleware(CacheStaticFiles)
        self._held, self._publishing = {}, threading.Lock()
        self.node.spawn("repeat", self._repeat)
        self.node.start()
        self.url = self.node.url
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False, verify=False)

    def publish(self, *messages):
        with self._publishing:
            for message in messages:
                if kind := self._kinds.get(message.header.site):
                    message = kind.message(message)
                self.node.journal.publish(message)
                if isinstance(message, pb.Tracks):
                    self._held[message.header.site] = message

    def history(self, kind, site="hall"):
        return list(self.node.journal.history(kind, site))

    @contextmanager
    def feed(self, **options):
        """A function from the wanted `(site, part)` to the summaries and parts, by name."""
        address = self.url.replace("http", "ws") + "/api/live"
        with connect(address, proxy=None, max_size=None, **options) as socket:

            def ask(*wanted):
                socket.send(json.dumps(wanted))
                update = json.loads(socket.recv(60), parse_constant=_not_json)
                parts = {part: content for _, part, content in update["parts"]}
                return {site["name"]: site for site in update["sites"]} | parts

            yield ask

    def part(self, site, name, ready=bool):
        def fresh():
            with self.feed() as ask:
                content = ask((site, name))[name]
            return content if content and ready(content) else None

        return wait_for(fresh, what=name)

    def close(self):
        self.http.close()
        self.node.close()

    def _repeat(self):
        while not self.node.stop.wait(2):
            with self._publishing:
                for message in self._held.values():
                    self.node.journal.publish(message)


class GreyCamera(PerceptionServicer):
    """Stands in for perception with one camera, whose preview has half the size of its frames."""

    problem = ""

    def attach(self, node):
        node.rpc.add("Perception", self)

    def ListCameras(self, request, context):
        status = pb.CameraStatus(camera="mast", up=not self.problem, problem=self.problem)
        return pb.CameraList(cameras=[status])

    def GetPreview(self, request, context):
        _, jpeg = cv2.imencode(".jpg", np.full((200, 400, 3), 128, np.uint8))
        return pb.Preview(jpeg=jpeg.tobytes(), width=800, height=400)


def _not_json(constant):
    raise AssertionError(f"a browser cannot read {constant}")
