"""The whole loop as real processes on loopback: as Compose starts it, or as `crowdtwin run`."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack

import httpx
from websockets.sync.client import connect

from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.runtime.bus.kafka.backend import KafkaBus
from crowdtwin_services.runtime.net.access import Access
from crowdtwin_services.runtime.net.grpc_client import Peer
from infra.kafka.broker import Broker
from scenarios.deployment.compose import (
    DOT_ENV,
    OPERATOR_TOKEN,
    SERVICES,
    Network,
    broker_settings,
    read_compose,
)
from scenarios.waiting import wait_for

LOGIN = {"authorization": f"Bearer {OPERATOR_TOKEN}"}
GRPC_PORTS = {"perception": 50051, "fusion": 50052, "simulation": 50053, "intervention": 50054}


class Program:
    """One `crowdtwin` process, which can be killed and started again."""

    def __init__(self, arguments, environment, port, log):
        self.url, self.log, self.process = f"http://127.0.0.1:{port}", log, None
        self._command = [sys.executable, "-m", "crowdtwin_services", *map(str, arguments)]
        self._environment = os.environ | environment

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self._command, env=self._environment, cwd=self.log.parent, stdout=log, stderr=log
            )

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def get(self, path):
        return httpx.get(self.url + path, headers=LOGIN, trust_env=False, verify=False, timeout=60)

    def is_healthy(self):
        assert self.process.poll() is None, self.log.read_text()
        try:
            return self.get("/healthz").is_success
        except httpx.TransportError:
            return False


class Stack(ExitStack):
    """`programs` maps each service to its process, and `journal` reads the log beside them."""

    def _launch(self, programs):
        self.programs = programs
        for program in set(programs.values()):
            self.callback(program.kill)
            program.start()
        for name, program in programs.items():
            wait_for(program.is_healthy, 120, f"the start of {name}")

    def _connect(self, bus, addresses):
        self.callback(bus.close)
        self.journal, self.addresses, self._peers = Journal(bus), addresses, {}
        for name, address in addresses.items():
            self._peers[name] = Peer(name.title(), [address], Access())
            self.callback(self._peers[name].close)

    def call(self, service, method, request, timeout=60.0):
        return self._peers[service].call(method, request, token=OPERATOR_TOKEN, timeout=timeout)

    def console_sites(self):
        """What the console's live feed tells a page of each site."""
        url = self.programs["console"].url.replace("http", "ws") + "/api/live"
        with connect(url, additional_headers=LOGIN, proxy=None, open_timeout=60) as feed:
            feed.send("[]")
            return json.loads(feed.recv(60))["sites"]

    def logs(self):
        return "\n".join(program.log.read_text() for program in set(self.programs.values()))


class ComposeStack(Stack):
    """Each service with the command and environment of docker-compose.yml, on a real Kafka."""

    def __init__(self, folder, sites, *, data, cameras_env=()):
        super().__init__()
        self.compose, self.network = read_compose(DOT_ENV), Network()
        port, settings = self.network.port("kafka", 9092), broker_settings(self.compose)
        self.broker = Broker(data, port=port, settings=settings)
        programs = {}
        for name in SERVICES:
            service = self.compose["services"][name]
            reads_it = "cameras.env" in [file["path"] for file in service.get("env_file", [])]
            environment = service["environment"] | dict(cameras_env if reads_it else ())
            arguments = self.network.command(name, service["command"], sites)
            port = self.network.port(name, 8080)
            programs[name] = Program(arguments, environment, port, folder / f"{name}.log")
        try:
            self.enter_context(self.broker)
            self._launch(programs)
            addresses = {name: self.network.address(name, n) for name, n in GRPC_PORTS.items()}
            self._connect(KafkaBus(self.broker.hosts), addresses)
        except BaseException:
            self.close()
            raise


class EmbeddedStack(Stack):
    """`crowdtwin run`, on the log in `data`, at four times the speed of life."""

    broker = None

    def __init__(self, folder, sites, *, data):
        super().__init__()
        network = Network()
        port, grpc_port = network.port("run", 8080), network.port("run", 8081)
        arguments = ["run", sites, "--data", data, "--port", port, "--grpc-port", grpc_port]
        arguments += ["--speed", 4]
        try:
            self._launch(
                dict.fromkeys(SERVICES, Program(arguments, DOT_ENV, port, folder / "run.log"))
            )
            addresses = dict.fromkeys(GRPC_PORTS, f"127.0.0.1:{grpc_port}")
            self._connect(EmbeddedBus(data, guest=True), addresses)
        except BaseException:
            self.close()
            raise
