"""What the benchmarks of the behaviour models share: their example sites, and pictures."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from crowdtwin.report.canvas import draw_scene
from crowdtwin.report.scene import Scene
from crowdtwin.site.site import Site
from crowdtwin.tracks.tracks import Tracks

COLOURS = ("#1f5fa8", "#2a9d5c", "#e39b16", "#c9352b")


def example(name, *, settings=None, **changes):
    """An example site, with some of its model's settings and of its own keys changed."""
    site = Site.load(Path(__file__).parents[1] / "examples" / f"{name}.yaml")
    model = site.simulation.model
    models = {model: site.models.get(model, {}) | (settings or {})}
    return Site.model_validate(dict(site) | {"models": models} | changes)


def at(tracks, t):
    """The ids and positions of one moment."""
    now = np.abs(tracks.t - t) < 1e-6
    return tracks.ids[now], tracks.xy[now]


def panels(rows, columns, size):
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns).ravel()


def draw_floor(axes, site, title):
    scene = Scene.of(site.model_copy(update={"zones": {}}), Tracks.empty())
    floor = draw_scene(axes, scene, names=False)
    axes.set(title=title, xlabel="", ylabel="")
    return floor


def save(figure, name):
    path = Path(__file__).parent / "out" / f"model-{name}.png"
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
