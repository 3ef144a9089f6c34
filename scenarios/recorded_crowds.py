"""Dense crowds of the Jülich experiments, as the steps that a perfect sensor would send."""

import numpy as np
import shapely

from crowdtwin import Site, Tracks
from crowdtwin.clock import STEP
from crowdtwin.measures.series import moments
from scenarios.pets import data_file

CORRIDOR = {"fps": 16, "unit": "cm"}
RECORDINGS = {
    "two-way corridor": ("corridors/bo-360-160-160.txt", CORRIDOR, (0, -2, 3.6, 2)),
    "jammed corridor": ("corridors/uo-180-180-070.txt", CORRIDOR, (0, -2, 1.8, 2)),
    "narrow gate": ("corridors/bottleneck-040_c_56.txt", {}, (-1, 0.5, 1, 2.5)),
    "3 m door": ("doors/ao-300.csv", {}, (-0.5, 0.6, 2.3, 2.6)),
    "5 m door": ("doors/ao-500.csv", {}, (-0.5, 0.6, 2.3, 2.6)),
    "jammed crossing": ("doors/crossing.txt", {}, (0, 0, 4, 4)),
}


def recording(name):
    """A site whose floor holds everyone, with the zone `measured`, and each step's people."""
    file, options, zone = RECORDINGS[name]
    tracks = Tracks.load(data_file(file), **options).resample(STEP)
    around = shapely.box(*tracks.xy.min(axis=0) - 0.2, *tracks.xy.max(axis=0) + 0.2)
    floor, area = (np.array(box.exterior.coords).tolist() for box in (around, shapely.box(*zone)))
    site = Site(name=name, floor=floor, zones={"measured": {"area": area}})
    return site, [(tracks.ids[rows], tracks.xy[rows]) for _, rows in moments(tracks)]
