"""`crowdtwin demo`: the whole loop on a real video and on a drill."""

import os
import tempfile
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crowdtwin_services.cli.loop import options
from crowdtwin_services.cli.output import JsonFlag, note
from crowdtwin_services.cli.shipped_examples import example_file

if TYPE_CHECKING:
    from crowdtwin_services.cli.loop.all_services import WholeLoop

DEMO_SITES = Path(__file__).parent.parent / "demo_sites"
RELEASED = [DEMO_SITES / "plaza.yaml", DEMO_SITES / "concourse.yaml"]
STATION = "underground"


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(demo)


def demo(
    examples: Annotated[
        list[str] | None,
        typer.Argument(metavar="[EXAMPLE]...", help="Play these of `crowdtwin examples` instead."),
    ] = None,
    duration: options.Duration = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the log here. Default: keep nothing.")
    ] = None,
    host: options.Host = options.LOOPBACK,
    port: options.Port = options.CONSOLE_PORT,
    grpc_port: options.GrpcPort = None,
    speed: options.Speed = None,
    weights: options.Weights = None,
    as_json: JsonFlag = False,
) -> None:
    """Play a simulated station in its rush beside a real video, in the console.

    In a terminal it waits for you and for your decision, and stays up until Ctrl-C. Elsewhere it
    plays two sites through in about two minutes, and ends.

    Example: crowdtwin demo --port 9000

    Another example: crowdtwin demo theatre
    """
    from crowdtwin_services.cli.loop.lifecycle import Process, is_at_a_terminal, show_in_browser

    missing: dict[str, str] = {}
    has_visitor = is_at_a_terminal() and not as_json and duration is None

    def assemble(folder: Path) -> "WholeLoop":
        from crowdtwin_services.cli.loop.build_node import (
            load_ahead,
            load_sites,
            open_bus,
            shared_detector,
        )

        detector = shared_detector(weights)
        if not examples:
            load_ahead(detector, weights)

        from crowdtwin_services.cli.loop.all_services import WholeLoop
        from crowdtwin_services.demo import service as visit
        from crowdtwin_services.demo.director import Director
        from crowdtwin_services.demo.programme import GATE, for_a_visitor, keep_one_video
        from crowdtwin_services.perception.service import Playing
        from crowdtwin_services.runtime.net.access import Access
        from crowdtwin_services.runtime.node import Node

        access = Access.from_environment(host, os.environ)
        usual = (
            [example_file(STATION), GATE, DEMO_SITES / "plaza.yaml"] if has_visitor else RELEASED
        )
        sites = load_sites(map(example_file, dict.fromkeys(examples)) if examples else usual).sites
        directed = next((site.name for site in sites if site.is_drill and has_visitor), None)
        sites = [
            for_a_visitor(site) if site.name == directed or (has_visitor and site.cameras) else site
            for site in sites
        ]
        # The ports are taken first, so that one in use is reported before any download.
        node = Node(sites, open_bus(folder, None), access=access, port=port, grpc_port=grpc_port)
        if not examples:
            note("Loading the video and the detector; the first time, they are downloaded.")
            missing.update(keep_one_video(node.sites, detector, note))
        if directed is None:
            return WholeLoop(node, Playing(detector, speed, duration))

        def invite() -> None:
            note(f"{directed} waits in its rush until you open the console: {node.url}")
            show_in_browser(node.url)

        director = Director(node, directed, invite)
        videos = (name for name, site in node.sites.items() if site.cameras)
        cues = {name: partial(director.cue_video, name) for name in videos}
        loop = WholeLoop(node, Playing(detector, speed, cues={**cues, directed: director.cue}))
        visit.attach(node, director, loop.players[directed])
        note("Getting the rush ready: about a minute, and longer the first time on a machine.")
        return loop

    def main() -> None:
        with tempfile.TemporaryDirectory(
            prefix="crowdtwin-", ignore_cleanup_errors=True
        ) as scratch:
            loop = process.assemble(lambda: assemble(data or Path(scratch)))
            loop.play(process, as_json=as_json, stay=is_at_a_terminal(), extra={"missing": missing})

    process = Process()
    process.run(main)
