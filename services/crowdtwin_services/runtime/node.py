"""One process: the services that run in it share its bus, ports, metrics and shutdown."""

import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Self

import grpc

from crowdtwin.errors import UnavailableError
from crowdtwin.site.site import Site
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin_services.runtime.allocator import share_freed_memory
from crowdtwin_services.runtime.bus.backlog import Backlog
from crowdtwin_services.runtime.bus.consumer import Consumer, ConsumerSpec
from crowdtwin_services.runtime.bus.interface import Bus
from crowdtwin_services.runtime.bus.journal import Journal, M
from crowdtwin_services.runtime.health import Health
from crowdtwin_services.runtime.latest_worker import LatestWorker
from crowdtwin_services.runtime.metrics import Metrics
from crowdtwin_services.runtime.net import http_server
from crowdtwin_services.runtime.net.access import Access
from crowdtwin_services.runtime.net.grpc_client import Peer
from crowdtwin_services.runtime.net.grpc_server import CallRefusedError, RpcServer
from crowdtwin_services.wire.folding import Folding

JOIN_SECONDS = 1.0
"""How long shutdown waits for threads. One that is inside a kernel or a network is left."""

HEALTH_SECONDS = 0.5
WARM_UP_DELAY = 1.0

Preparation = Callable[[Site], Callable[[], None] | None]
"""Given a changed site, it raises if it cannot go by it. What it returns makes the change."""

log = logging.getLogger(__name__)


class Node:
    """Services register their readers, threads and servicers; `start` then runs them all.

    `peers` gives the addresses of services in other processes; any other is called here.
    Without a `grpc_port`, gRPC takes the port after HTTP's if that is free, or else any.
    """

    def __init__(
        self,
        sites: Sequence[Site],
        bus: Bus,
        *,
        access: Access | None = None,
        port: int = 0,
        grpc_port: int | None = None,
        peers: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        share_freed_memory()
        self.sites = {site.name: _watched(site) for site in sites}
        """In the plane, as is everything inside a service."""

        self.loaded_at = dict.fromkeys(self.sites, time.time())
        self.paused: set[str] = set()
        """The drills that this process holds still on purpose."""

        self._preparations: list[Preparation] = []
        self._is_started, self._spawning = False, threading.Lock()
        self._folding = Folding(self.sites.values())
        self.access = access or Access()
        self.stop = threading.Event()
        self.failure: BaseException | None = None
        """What ended a thread, and with it the node."""

        self.metrics = Metrics()
        self.health = Health()
        self.journal = Journal(bus, Backlog(self.stop), self.metrics, self.health, self._folding)
        self.app = http_server.build_app(self.access, self.metrics.registry, self.failing)
        self._peers = peers or {}
        self._threads: list[threading.Thread] = []
        with ExitStack() as closing:
            closing.callback(bus.close)
            self._socket = closing.enter_context(
                http_server.listen(self.access.host, port, "--port")
            )
            self.port: int = self._socket.getsockname()[1]
            self.rpc = self._bind_rpc(port, grpc_port)
            self._closing = closing.pop_all()
        self._server = http_server.build_server(self.app, self.access)

    @property
    def url(self) -> str:
        """Where a browser on this machine finds the HTTP port."""
        return f"{'https' if self.access.tls else 'http'}://{self._address(self.port)}"

    @property
    def grpc_address(self) -> str:
        """Where a client on this machine finds gRPC."""
        return self._address(self.rpc.port)

    def site(self, name: str) -> Site:
        """The site that a gRPC request names."""
        if name not in self.sites:
            message = f"There is no such site. The sites are: {', '.join(self.sites)}."
            raise CallRefusedError(grpc.StatusCode.NOT_FOUND, message)
        return self.sites[name]

    def newest(self, kind: type[M], site: str) -> M:
        """The answer to a gRPC request for a site's newest message of one kind."""
        message = self.journal.last(kind, self.site(site).name)
        if message is None:
            raise CallRefusedError(grpc.StatusCode.NOT_FOUND, "There is no data for this site yet.")
        return message

    def consume(self, spec: ConsumerSpec, *, sites: Sequence[Site] | None = None) -> None:
        """Read the bus, for all sites or for some."""
        only = None if sites is None else {site.name for site in sites}
        consumer = Consumer(
            spec, self.sites, self.journal, self.metrics, self.health, self.stop, only
        )
        self.spawn(spec.name, consumer.run)

    def on_change(self, prepare: Preparation) -> None:
        """Be asked before a site changes. Stages need not: they are built anew."""
        self._preparations.append(prepare)

    def change_site(self, site: Site) -> None:
        """Go by a site's new file. If any service refuses it, nothing changes."""
        site = _watched(site)
        changes = [prepare(site) for prepare in self._preparations]
        self._folding.use((self.sites | {site.name: site}).values())
        for change in filter(None, changes):
            change()
        self.sites[site.name], self.loaded_at[site.name] = site, time.time()

    def worker(self, name: str) -> LatestWorker:
        """A thread for heavy jobs, which keeps them out of the readers' way."""
        worker = LatestWorker(name, self.journal.backlog, self.metrics, self.health, self.stop)
        self.spawn(name, worker.run)
        return worker

    def knows_of(self, service: str) -> bool:
        """Whether it has been told where a service's replicas are."""
        return bool(self._peers.get(service))

    def peer(self, service: str) -> Peer:
        """A client of another service, such as "Simulation"."""
        if addresses := self._peers.get(service):
            access = self.access
        else:
            addresses, access = [self.rpc.inner_address], replace(self.access, tls=None)
        peer = Peer(service, addresses, access, self._folding)
        self._closing.callback(peer.close)
        return peer

    def spawn(self, name: str, work: Callable[[], None]) -> None:
        """Run `work` in a thread from `start` on. If it raises, the node stops."""

        def watched() -> None:
            try:
                work()
            except BaseException as error:
                if not self.stop.is_set():
                    self.failure = error
                    self.stop.set()

        thread = threading.Thread(target=watched, name=name, daemon=True)
        with self._spawning:
            self._threads = [*(t for t in self._threads if t.is_alive() or not t.ident), thread]
            if self._is_started:
                thread.start()

    def warm_up(self, name: str, work: Callable[[], None]) -> None:
        """`spawn` something that only saves time later. The first pictures go before it."""
        self.spawn(name, lambda: None if self.stop.wait(WARM_UP_DELAY) else work())

    def start(self) -> None:
        """Open the ports and start all threads."""
        self.rpc.start()
        self.spawn("http", lambda: self._server.run(sockets=[self._socket]))
        self.spawn("health", self._report_health)
        with self._spawning:
            self._is_started = True
            for thread in self._threads:
                thread.start()

    def close(self) -> None:
        """Stop everything, within about a second."""
        self.stop.set()
        self._server.should_exit = self._server.force_exit = True
        self.rpc.stop()
        deadline = time.monotonic() + JOIN_SECONDS
        for thread in self._threads:
            if thread.is_alive():
                thread.join(max(0.0, deadline - time.monotonic()))
        http_server.drop_connections(self._server)
        self._closing.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def failing(self) -> set[str]:
        """The parts of this process that cannot do their job."""
        facts = {"process": self.stop.is_set(), "bus": self.journal.bus.trouble}
        return self.health.failing() | {part for part, is_failing in facts.items() if is_failing}

    def _report_health(self) -> None:
        before: set[str] = set()
        while not self.stop.wait(HEALTH_SECONDS):
            if (failing := self.failing()) == before or self.stop.is_set():
                continue
            self.rpc.set_serving(not failing)
            for part in failing | before:
                self.metrics.failing.labels(part).set(part in failing)
            if not failing:
                log.warning("Healthy again.")
            elif not before:
                said = f"Not healthy: {', '.join(sorted(failing))}. {self.journal.bus.trouble}"
                log.warning("%s", said.strip())
            before = failing

    def _address(self, port: int) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.access.host, self.access.host)
        return http_server.join_address(host, port)

    def _bind_rpc(self, port: int, grpc_port: int | None) -> RpcServer:
        if grpc_port is not None:
            return RpcServer(self.access, grpc_port, self._folding)
        try:
            return RpcServer(self.access, port + 1 if 0 < port < 65535 else 0, self._folding)
        except UnavailableError:
            return RpcServer(self.access, 0, self._folding)


def _watched(site: Site) -> Site:
    return with_door_zones(site.unfolded())
