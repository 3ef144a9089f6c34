"""The options that the commands of the live loop share."""

import math
from pathlib import Path
from typing import Annotated

import typer

DATA_FOLDER = Path("crowdtwin-data")
CONSOLE_PORT = 8080
LOOPBACK = "127.0.0.1"


def above_zero(value: float | None) -> float | None:
    """The callback of an option that takes a positive, finite number."""
    if value is not None and not (value > 0 and math.isfinite(value)):
        raise typer.BadParameter("give a number above 0.")
    return value


Sites = Annotated[
    list[Path], typer.Argument(metavar="SITE...", help="Site files, or folders of them.")
]
SiteName = Annotated[str, typer.Argument(metavar="SITE", help="A site's name, or its site file.")]
Data = Annotated[
    Path,
    typer.Option(
        metavar="DIR", envvar="CROWDTWIN_DATA", help="The data folder, which holds the log."
    ),
]
Kafka = Annotated[
    str | None,
    typer.Option(
        metavar="HOSTS",
        envvar="CROWDTWIN_KAFKA",
        help="Kafka brokers as HOST:PORT,... in place of the data folder.",
    ),
]
Host = Annotated[str, typer.Option(help="The address to listen on. Beyond loopback: with tokens.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The console's port; 0 takes any.")]
GrpcPort = Annotated[
    int | None,
    typer.Option(min=0, max=65535, help="The gRPC port. Default: the next one, if it is free."),
]
Speed = Annotated[
    float | None,
    typer.Option(
        callback=above_zero, help="How much faster than real time drills and replays run."
    ),
]
Duration = Annotated[
    float | None,
    typer.Option(metavar="S", callback=above_zero, help="Stop after this much site time."),
]
Weights = Annotated[
    Path | None,
    typer.Option(metavar="PATH", help="A model that Ultralytics loads. Or set CROWDTWIN_WEIGHTS."),
]
Counter = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A density model in ONNX. Or set CROWDTWIN_COUNTER."),
]
Zones = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Also write each zone's readings, as CSV."),
]
Field = Annotated[
    Path | None,
    typer.Option(metavar="FILE.parquet", help="Also write the density field of dense crowds."),
]
Seed = Annotated[
    int, typer.Option(min=0, help="The seed of a drill's crowd. To resume one, give the same.")
]
