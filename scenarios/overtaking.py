"""One walker who overtakes another, under the emotion model."""

import numpy as np
from shapely import box

from crowdtwin.crowd.runs import simulate
from crowdtwin.site.site import Site

PLAIN = {"contagion": 0, "calming": 0, "groups": {}}


def overtaking(state, *, speed=None, **settings):
    """The path of someone who overtakes a walker at 0.5 m/s, and how wide they swing past."""
    site = Site.model_validate(
        {
            "floor": box(0, -8, 60, 8),
            "exits": {"far": {"area": box(59, -8, 60, 8)}},
            "crowd": [
                {"name": "fast", "positions": [[1, 0.2]], "speed": speed},
                {"positions": [[7, 0]], "speed": 0.5},
            ],
            "models": {"emotion": {"level": "calm", "groups": {"fast": state}} | settings},
        }
    )
    tracks = simulate(site, model="emotion", duration=50).tracks
    fast, slow = tracks.xy[tracks.ids == 1], tracks.xy[tracks.ids == 2]
    abreast = np.flatnonzero(fast[:, 0] > slow[: len(fast), 0])[0]
    return fast - slow[: len(fast)], fast[abreast, 1] - slow[abreast, 1]
