"""A stand-in crowd as the loop sees it through drawn cameras."""

from collections.abc import Callable

import numpy as np
import shapely

from crowdtwin.arrays import Floats, Ints
from crowdtwin.drill.cameras.studio import Studio
from crowdtwin.site.site import Site
from crowdtwin.vision.detection.detector import Detector
from crowdtwin.vision.multicamera.merge import ViewMerger
from crowdtwin.vision.observation import Observation
from crowdtwin.vision.pipeline import CameraPipeline
from crowdtwin.vision.view import SiteView


class DrawnCameras:
    """The live loop's own perception and fusion, on pictures of each step."""

    def __init__(
        self, site: Site, detector: Detector, *, seed: int, notify: Callable[[str], None]
    ) -> None:
        self._floor, self._studio, self._merger = site.floor, Studio(site, seed), ViewMerger(site)
        self._pipelines = {n: CameraPipeline(site, n, detector, notify) for n in site.cameras}
        self.observations: dict[str, Observation] = {}
        """Each camera's last frame, and what was made of it."""

    def __call__(self, t: float, ids: Ints, xy: Floats) -> SiteView:
        """The step at `t`. Like any site's, the very first has no data yet."""
        steps = [SiteView(t, ids[:0], np.zeros((0, 2)), self._floor, shapely.Polygon())]
        for name, picture in self._studio.pictures(ids, xy).items():
            pipeline = self._pipelines[name]
            seen = self.observations[name] = pipeline.observe(t, picture)
            steps += self._merger.add(seen.view(name, t, pipeline.coverage))
        return steps[-1]
