"""Pairs in the dark beside Chen et al. 2024: times by mode, dwell maps, and hearing distance.

python -m benchmarks.crowd.zero_visibility
"""

import numpy as np

from benchmarks.crowd.figures import COLOURS, draw_floor, panels, row, save, spread, table
from crowdtwin.crowd.models.zero_visibility import DarkSettings
from crowdtwin.crowd.runs import simulate
from scenarios.examples import example

MEASURED = {"I": 127.6, "II": 106.5, "III": 100.7}
RUNS = 200
QUICK_CORNERS = [(free, wall, wall, known) for free, _, wall, known in DarkSettings().speeds]
HEARING = (1, 2, 4, 8, 16)
"""In cells of 0.5 m."""


def runs(*, fps=None, **settings):
    site = example("darkness", settings=settings)
    return [simulate(site, seed=seed, fps=fps) for seed in range(RUNS)]


def seconds(some):
    return np.array([run.evacuation_seconds for run in some])


def dwell_map(axes, mode, some):
    xy = np.vstack([run.tracks.xy for run in some])
    edges = np.arange(-3.5, 9.1, 0.5), np.arange(0, 10.6, 0.5)
    dwell = np.histogram2d(*xy.T, edges)[0].T / len(some)
    floor = draw_floor(axes, example("darkness"), f"Mode {mode}: seconds in each cell")
    mesh = axes.pcolormesh(*edges, np.ma.masked_equal(dwell, 0), cmap="YlOrRd", vmin=0, vmax=4)
    mesh.set_clip_path(floor)
    return mesh, dwell.max()


def main():
    figure, axes = panels(2, 2, (10, 7.5))
    table(
        "Mode", "Measured", "Ours", "Off by", "Eq. 1 as printed", "Quick corners", "Longest dwell"
    )
    for panel, (mode, measured) in zip(axes, MEASURED.items(), strict=False):
        some = runs(mode=mode, fps=1)
        mesh, longest = dwell_map(panel, mode, some)
        changes = {"sharpness": 1}, {"speeds": QUICK_CORNERS}
        others = [f"{seconds(runs(mode=mode, **change)).mean():.1f}" for change in changes]
        off = f"{seconds(some).mean() / measured - 1:+.0%}"
        row(mode, measured, spread(seconds(some)), off, *others, f"{longest:.1f}")
    figure.colorbar(mesh, ax=axes[1], extend="max")
    table("γ, cells", "Mode III, s", "Standard error")
    times = np.array([seconds(runs(mode="III", hearing=cells / 2)) for cells in HEARING])
    errors = times.std(axis=1) / np.sqrt(RUNS)
    for cells, mean, error in zip(HEARING, times.mean(axis=1), errors, strict=True):
        row(cells, f"{mean:.1f}", f"{error:.1f}")
    axes[3].errorbar(HEARING, times.mean(axis=1), errors, color=COLOURS[0], marker="o")
    axes[3].set(title="Mode III", xlabel="Hearing distance in cells", ylabel="Seconds to leave")
    save(figure, "zero-visibility")


if __name__ == "__main__":
    main()
