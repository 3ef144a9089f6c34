"""Six off and eight on at a metro carriage, beside the chapter on situated cellular agents.

python -m benchmarks.crowd.situated
"""

from copy import deepcopy
from itertools import product

import numpy as np

from benchmarks.crowd.figures import COLOURS, draw_floor, panels, row, save, spread, table
from crowdtwin.crowd.runs import simulate
from scenarios.examples import at, example
from scenarios.metro import ALIGHTING, TURN, steps_back, turns

RUNS = 100

RULES = {
    "off": ({"step_back_penalty": 0, "standing_penalty": 0}, "about 50 (40 to 60)"),
    "on": ({}, "about 30 (20 to 40)"),
}
WEIGHTS = {"example": {}, "shy": {"presence": -1.5, "exit-pressure": -4}}
"""The chapter's weights are not in our copy, so a second set shows how much they matter."""


def metro(weights, settings):
    types = deepcopy(example("metro").models["situated"]["types"])
    for state in types["traveller"]["states"].values():
        transport = state.get("transport", {})
        transport |= {field: weights[field] for field in weights if field in transport}
    return example("metro", settings=settings | {"types": types})


def main():
    table("Weights", "Penalties", "Chapter", "Ours, turns", "Range", "All arrive", "Steps back")
    for weights, (name, (settings, reported)) in product(WEIGHTS, RULES.items()):
        site = metro(WEIGHTS[weights], settings)
        runs = [simulate(site, seed=seed, fps=1 / TURN).tracks for seed in range(RUNS)]
        needed = np.array([turns(tracks) for tracks in runs])
        done = needed[np.isfinite(needed)]
        back = spread([steps_back(runs[seed]) for seed in np.flatnonzero(np.isfinite(needed))])
        span = f"{done.min():.0f} to {done.max():.0f}"
        row(weights, name, reported, spread(done), span, f"{len(done)} of {RUNS}", back)
    site = example("metro")
    tracks = simulate(site, fps=1 / TURN).tracks
    figure, axes = panels(2, 2, (9, 6.4))
    types = site.models["situated"]["types"]
    for panel, turn in zip(axes, (0, 6, 14, 40), strict=True):
        draw_floor(panel, site, f"Turn {turn}")
        panel.scatter(
            *np.transpose(types["seat"]["positions"]), s=130, marker="s", c="#ccc", label="seat"
        )
        panel.scatter(
            *np.transpose(types["handle"]["positions"]), marker="+", c="#555", label="handle"
        )
        ids, xy = at(tracks, turn * TURN)
        panel.scatter(*xy[ids <= ALIGHTING].T, s=55, color=COLOURS[3], label="alighting")
        panel.scatter(*xy[ids > ALIGHTING].T, s=55, color=COLOURS[0], label="boarding")
    axes[3].legend(loc="lower center", bbox_to_anchor=(0.5, 0.2), ncols=2, frameon=False)
    save(figure, "situated")


if __name__ == "__main__":
    main()
