"""What the benchmarks of the behaviour models share: pictures and tables."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from crowdtwin.report.canvas import draw_scene
from crowdtwin.report.scene import Scene
from crowdtwin.tracks.tracks import Tracks

COLOURS = ("#1f5fa8", "#2a9d5c", "#e39b16", "#c9352b")


def panels(rows, columns, size):
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns).ravel()


def draw_floor(axes, site, title):
    scene = Scene.of(site.model_copy(update={"zones": {}}), Tracks.empty())
    floor = draw_scene(axes, scene, names=False)
    axes.set(title=title, xlabel="", ylabel="")
    return floor


def save(figure, name):
    path = Path(__file__).parents[1] / "out" / f"model-{name}.png"
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90)
    print(f"Picture: {path}")


def table(*header):
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def spread(values, digits=1):
    """Mean ± standard deviation."""
    return f"{np.mean(values):.{digits}f} ± {np.std(values):.{digits}f}"
