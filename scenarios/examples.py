"""The example sites, and one moment of the tracks that they give."""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from crowdtwin.site.site import Site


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


def closest(tracks):
    points = np.column_stack([tracks.xy, 100 * tracks.t])[tracks.t > 3]
    return KDTree(points).query(points, 2)[0][:, 1].min()
