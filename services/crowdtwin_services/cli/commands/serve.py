"""`crowdtwin serve`: one service in a process of its own, over Kafka."""

import os
from enum import StrEnum
from importlib import import_module
from typing import TYPE_CHECKING, Annotated

import typer

from crowdtwin.errors import InputError
from crowdtwin_services.cli.loop import options
from crowdtwin_services.cli.output import note

if TYPE_CHECKING:
    from crowdtwin.site.site import Site
    from crowdtwin_services.runtime.node import Node


class Service(StrEnum):
    """What can be served. The order gives the default ports."""

    CONSOLE = "console"
    PERCEPTION = "perception"
    FUSION = "fusion"
    SIMULATION = "simulation"
    INTERVENTION = "intervention"

    @property
    def port(self) -> int:
        """The default port for HTTP."""
        return options.CONSOLE_PORT + list(Service).index(self)

    @property
    def grpc_port(self) -> int:
        """The default port for gRPC."""
        return 50050 + list(Service).index(self)


ALARM_HOSTS = Service.INTERVENTION, Service.FUSION


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(serve)


def serve(
    service: Annotated[Service, typer.Argument(metavar="SERVICE", help=", ".join(Service) + ".")],
    sites: options.Sites,
    kafka: Annotated[
        str, typer.Option(metavar="HOSTS", envvar="CROWDTWIN_KAFKA", help="HOST:PORT,...")
    ],
    host: options.Host = options.LOOPBACK,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="For HTTP. Default: 8080 to 8084.")
    ] = None,
    grpc_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="For gRPC. Default: 50050 to 50054.")
    ] = None,
    peer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SERVICE=HOST:PORT,...",
            help="Where a service's replicas are. Default: its own port on this machine.",
        ),
    ] = None,
    camera: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SITE[/CAMERA]", help="What this perception replica plays. Default: all."
        ),
    ] = None,
    speed: options.Speed = None,
    weights: options.Weights = None,
    counter: options.Counter = None,
) -> None:
    """Run one service, or the console, over Kafka.

    Example: crowdtwin serve fusion sites/ --kafka 127.0.0.1:9092
    """
    from crowdtwin_services.cli.loop.lifecycle import Process
    from crowdtwin_services.runtime.priority import lower_priority

    def assemble() -> "Node":
        from crowdtwin_services.cli.loop.build_node import (
            attach_upkeep,
            load_sites,
            open_bus,
            shared_detector,
        )
        from crowdtwin_services.runtime.net.access import Access
        from crowdtwin_services.runtime.node import Node

        loaded, access = load_sites(sites), Access.from_environment(host, os.environ)
        peers, only = _peers(peer or [], service), _assigned(camera or [], loaded.sites)
        if not kafka.strip():
            raise InputError("give the brokers as HOST:PORT.", place="--kafka")
        node = Node(
            loaded.sites,
            open_bus(options.DATA_FOLDER, kafka),
            access=access,
            port=service.port if port is None else port,
            grpc_port=service.grpc_port if grpc_port is None else grpc_port,
            peers=peers,
        )
        module = import_module(f"crowdtwin_services.{service}.service")
        if service is Service.PERCEPTION:
            module.attach(node, module.Playing(shared_detector(weights, counter), speed, only=only))
        else:
            module.attach(node)
        if service in ALARM_HOSTS:
            import_module("crowdtwin_services.alarms.service").attach(node)
        attach_upkeep(node, [service, *["alarms"] * (service in ALARM_HOSTS)], loaded)
        return node

    def main() -> None:
        with process.assemble(assemble) as node:
            node.start()
            note(f"{service}: {node.url}  (gRPC: {node.grpc_address})")
            process.wait(node.stop.wait)
            if node.failure:
                raise node.failure

    if service is not Service.PERCEPTION:
        # Forecasts are too small to gain from a second thread.
        os.environ.setdefault("OMP_NUM_THREADS", "1")
    if service is Service.SIMULATION:
        # On a shared machine, tracks and forecasts go before outlooks.
        lower_priority(10)
    process = Process()
    process.run(main)


def _peers(given: list[str], own: Service) -> dict[str, list[str]]:
    peers = {service.title(): [f"{options.LOOPBACK}:{service.grpc_port}"] for service in Service}
    if own is Service.SIMULATION:  # It shares its runs only with the replicas that it is told of.
        peers[own.title()] = []
    for entry in given:
        name, _, listed = entry.partition("=")
        addresses = [address.strip() for address in listed.split(",")]
        if name.title() not in peers or not all(
            a.rpartition(":")[2].isdecimal() for a in addresses
        ):
            problem = f"{entry!r} is not SERVICE=HOST:PORT. Write it as simulation=host:50053."
            raise InputError(problem, place="--peer")
        peers[name.title()] = addresses
    return peers | {"Alarms": [address for host in ALARM_HOSTS for address in peers[host.title()]]}


def _assigned(given: list[str], sites: list["Site"]) -> list[str]:
    known = [site.name for site in sites]
    known += [f"{site.name}/{camera}" for site in sites for camera in site.cameras]
    for entry in given:
        if entry not in known:
            raise InputError(f"there is no {entry!r}. Give: {', '.join(known)}.", place="--camera")
    return given
