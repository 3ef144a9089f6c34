"""`crowdtwin setup`: make or edit a site file in the browser."""

from pathlib import Path
from typing import Annotated

import typer

from crowdtwin.errors import InputError
from crowdtwin_services.cli.loop import options
from crowdtwin_services.cli.output import JsonFlag, note, report


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(setup)


def setup(
    site: Annotated[Path, typer.Argument(metavar="SITE", help="A site file, which may be new.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="The page's port. Default: any.")] = 0,
    weights: options.Weights = None,
    as_json: JsonFlag = False,
) -> None:
    """Connect and calibrate cameras, draw floors and zones, and save the site file.

    It serves a page to this machine alone, until Ctrl-C.

    Example: crowdtwin setup station.yaml
    """
    from crowdtwin_services.cli.loop.lifecycle import Process, show_in_browser

    def main() -> None:
        from crowdtwin_services.cli.loop.build_node import SITE_SUFFIXES, shared_detector
        from crowdtwin_services.setup.server import SetupServer

        if site.suffix.lower() not in SITE_SUFFIXES:
            raise InputError("a site file's name ends in .yaml. Give such a name.", file=site)
        server = SetupServer(site, port, shared_detector(weights))
        note(f"Set-up: {server.url}")
        report(
            {"url": server.url},
            "Open that link. Save on the page; Ctrl-C here ends it.",
            as_json=as_json,
        )
        show_in_browser(server.url)
        process.wait(server.run)

    process = Process()
    process.run(main)
