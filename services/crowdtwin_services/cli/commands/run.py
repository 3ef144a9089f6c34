"""`crowdtwin run`: the live loop, with all services in one process."""

import os
from typing import TYPE_CHECKING

import typer

from crowdtwin_services.cli.loop import options
from crowdtwin_services.cli.output import JsonFlag

if TYPE_CHECKING:
    from crowdtwin_services.cli.loop.all_services import WholeLoop


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(run)


def run(
    sites: options.Sites,
    duration: options.Duration = None,
    data: options.Data = options.DATA_FOLDER,
    kafka: options.Kafka = None,
    host: options.Host = options.LOOPBACK,
    port: options.Port = options.CONSOLE_PORT,
    grpc_port: options.GrpcPort = None,
    speed: options.Speed = None,
    weights: options.Weights = None,
    counter: options.Counter = None,
    seed: options.Seed = 0,
    as_json: JsonFlag = False,
) -> None:
    """Watch sites live, with the console.

    A site with a crowd and no cameras runs as a drill. The command ends when all recordings and
    drills have, or at Ctrl-C.

    Example: crowdtwin run station.yaml --data /var/lib/crowdtwin
    """
    from crowdtwin_services.cli.loop.lifecycle import Process

    def assemble() -> "WholeLoop":
        from crowdtwin_services.cli.loop.all_services import WholeLoop
        from crowdtwin_services.cli.loop.build_node import load_sites, open_bus, shared_detector
        from crowdtwin_services.perception.service import Playing
        from crowdtwin_services.runtime.net.access import Access
        from crowdtwin_services.runtime.node import Node

        loaded, access = load_sites(sites), Access.from_environment(host, os.environ)
        node = Node(
            loaded.sites, open_bus(data, kafka), access=access, port=port, grpc_port=grpc_port
        )
        return WholeLoop(
            node, Playing(shared_detector(weights, counter), speed, duration, seed=seed), loaded
        )

    process = Process()
    process.run(
        lambda: process.assemble(assemble).play(process, as_json=as_json, stay=False, extra={})
    )
