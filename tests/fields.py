"""Density fields of known crowds."""

import numpy as np
import shapely

from crowdtwin.tracks.density_field import CELL, FEWEST, DensityField
from crowdtwin.vision.view import SiteView

NOWHERE = shapely.Polygon()


def block(west, south, east, north, density, velocity=(0, 0), dispersion=0.3):
    """A rectangle of whole cells with an even crowd."""
    low, high = (np.round(np.divide(c, CELL)).astype(int) for c in ((west, south), (east, north)))
    cells = np.argwhere(np.ones(high - low)) + low
    people = np.full(len(cells), density * CELL**2)
    velocities = np.tile(velocity, (len(cells), 1))
    return DensityField.of(cells, people, velocities, dispersion * (people + FEWEST))


def counted_step(t, field, xy=(), ids=None, unseen=NOWHERE):
    xy = np.reshape(xy, (-1, 2)).astype(float)
    ids = np.arange(len(xy)) if ids is None else np.array(ids)
    return SiteView(round(t, 6), ids, xy, unseen, NOWHERE, field=field)
