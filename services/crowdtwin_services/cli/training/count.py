"""`crowdtwin train count`: fit the crowd counter to pictures whose heads are marked."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crowdtwin.errors import InputError
from crowdtwin_services.cli.output import JsonFlag, note, progress, report

if TYPE_CHECKING:
    from crowdtwin.vision.counting.counter import CrowdCounter
    from crowdtwin.vision.counting.training.marked_pictures import MarkedPicture

KEPT_OUT = 10
"""One picture in this many judges the result, unless --judge names others."""

HIGHEST_RATE = 0.1


def register(app: typer.Typer) -> None:
    app.command()(count)


def count(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="FOLDER...", help="Pictures, with a heads.csv of image,x,y."),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="Where to write the counter.")
    ] = Path("counter.onnx"),
    weights: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Start from this counter, not the shipped one."),
    ] = None,
    from_scratch: Annotated[
        bool, typer.Option("--from-scratch", help="Start from ImageNet. This takes hours.")
    ] = False,
    steps: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Batches to train on. Default: 300 to fine-tune."),
    ] = None,
    rate: Annotated[
        float | None,
        typer.Option(metavar="R", help="The highest learning rate. Default: 0.003 to fine-tune."),
    ] = None,
    shares: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,...", help="How much each folder is drawn from. Default: evenly."
        ),
    ] = None,
    judge: Annotated[
        list[Path] | None,
        typer.Option(metavar="FOLDER", help="Judge on this folder, not on every tenth picture."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32, metavar="N", help="Random seed.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Fine-tune the crowd counter on your marked pictures, or train it from scratch.

    After an interruption, the same command resumes. A GPU is used if there is one.

    Example: crowdtwin train count marked/ -o hall.onnx
    """
    from crowdtwin.vision.counting.training.marked_pictures import read_marked

    if from_scratch and weights:
        raise InputError(
            "this cannot be combined with --weights. Drop one.", place="--from-scratch"
        )
    if output.is_dir() or output.suffix.lower() != ".onnx":
        raise InputError("a counter's file ends in .onnx. Choose another -o.", file=output)
    if rate is not None and not 0 < rate <= HIGHEST_RATE:
        raise InputError(f"give a number above 0, and up to {HIGHEST_RATE}.", place="--rate")
    drawn = _shares(shares, len(folders))
    groups = [read_marked(folder, note) for folder in folders]
    if judge:
        judged = [picture for folder in judge for picture in read_marked(folder, note)]
    else:
        judged = [picture for group in groups for picture in group[KEPT_OUT - 1 :: KEPT_OUT]]
        groups = [[p for n, p in enumerate(group, 1) if n % KEPT_OUT] for group in groups]

    from crowdtwin.atomic import atomic_path
    from crowdtwin.vision.counting.counter import SHIPPED, CrowdCounter
    from crowdtwin.vision.counting.training import loop
    from crowdtwin.vision.counting.training.crops import Crops

    config = loop.FROM_SCRATCH if from_scratch else loop.FINE_TUNING
    config = replace(config, steps=steps or config.steps, rate=rate or config.rate)
    crops = Crops(groups, drawn)
    checkpoint = output.with_name(f"{output.name}.checkpoint")
    present = None if from_scratch else CrowdCounter.load(weights or SHIPPED)
    start = present.weights() if present else None
    if resumed := checkpoint.exists():
        note(f"Resuming from {checkpoint}.")
    with atomic_path(output) as scratch, progress("Training") as show:
        scratch.write_bytes(
            loop.train(crops, config, start=start, seed=seed, checkpoint=checkpoint, progress=show)
        )
    before, after = _error(present, judged), _error(CrowdCounter.load(output), judged)
    checkpoint.unlink()
    result = {"weights": str(output), "steps": config.steps, "resumed": resumed}
    result |= {"training_pictures": len(crops.pictures), "validation_pictures": len(judged)}
    result |= {"error_before": before, "error_after": after}
    report(result, f"Wrote {output}.\n{_verdict(before, after, len(judged))}", as_json=as_json)


def _shares(text: str | None, folders: int) -> list[float]:
    try:
        shares = [float(part) for part in text.split(",")] if text else [1.0] * folders
    except ValueError:
        shares = []
    if len(shares) != folders or not all(0 < share < math.inf for share in shares):
        raise InputError("give one number above 0 for each folder, as in 3,1.", place="--shares")
    return shares


def _error(counter: "CrowdCounter | None", pictures: "list[MarkedPicture]") -> float | None:
    from crowdtwin.vision.video.pictures import read_picture

    if counter is None or not pictures:
        return None
    errors = [abs(counter.count(read_picture(p.file)).total - len(p.heads)) for p in pictures]
    return sum(errors) / len(errors)


def _verdict(before: float | None, after: float | None, pictures: int) -> str:
    if after is None:
        return f"It is not judged: that takes {KEPT_OUT} pictures in a folder, or --judge."
    lines = [f"Mean absolute error on {pictures:,} pictures that it was not trained on:"]
    lines += [] if before is None else [f"  present counter  {before:.1f} people"]
    lines += [f"  new counter      {after:.1f} people"]
    if before is not None and after >= before:
        return "\n".join([*lines, "It is no better: keep the present one."])
    return "\n".join([*lines, "Pass it to `count`, `track` or `run` with --counter."])
