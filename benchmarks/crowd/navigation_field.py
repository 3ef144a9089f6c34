"""The navigation-field model: python -m benchmarks.crowd.navigation_field [PART...].

scenes     figures 9 to 11 of Guo et al. on the five ETH/UCY scenes, beside other models (default)
outlook    what steering by the forecast gains in the default model's first seconds
doors      flow through a door
speed      simulated seconds per second, by crowd size

`scenes` and `outlook` use the folds of benchmarks.forecast.forecaster, and train them if need be.
"""

import sys
import time
from dataclasses import replace
from itertools import product

import numpy as np
import shapely
from matplotlib.figure import Figure
from scipy.stats import gaussian_kde, wasserstein_distance

from benchmarks.crowd.recorded_scenes import ARRIVED, Scene, has_arrived, site_of
from benchmarks.forecast.folds import OUT, PLAZA, fold, pets_tracks, recording
from crowdtwin import Site
from crowdtwin.clock import STEP
from crowdtwin.crowd.runs import simulate
from crowdtwin.crowd.simulation import Simulation
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.forecast.histories import positions_at
from crowdtwin.forecast.training.eth_ucy import SCENES
from crowdtwin.twin.estimation.infer_state import infer_state
from scenarios.corridors import BOTTLENECK_FLOW, bottleneck_site

SEEDS = range(3)
FLOW_STEPS = 50
"""Arrivals are counted per 20 s."""

COLOURS = {"navigation field": "#d55e00", "social force": "#0072b2", "straight line": "#999999"}
COLUMNS = ("position m", "path m", "distance m", "speed m/s", "flow /20 s", "arrived")


class NoForecast:
    """Offers no mode, which leaves the shortest way."""

    def predict_histories(self, histories):
        modes = np.zeros((len(histories), 0, 12, 2), np.float32)
        return None, None, modes, np.zeros((len(histories), 0), np.float32)


def recorded(scene):
    """The real paths, ended as the simulated ones are: on first coming near the destination."""
    near = [np.hypot(*(p.real - p.real[-1]).T) <= ARRIVED for p in scene.walkers]
    return [p.real[: n.argmax() + 1] for p, n in zip(scene.walkers, near, strict=True)]


def distances(paths):
    return np.array([np.hypot(*np.diff(path, axis=0).T).sum() for path in paths])


def speeds(paths):
    return distances(paths) / [(len(path) - 1) * STEP for path in paths]


def flow(walkers, paths):
    ends = [person.start + len(path) - 1 for person, path in zip(walkers, paths, strict=True)]
    last = max(person.start + len(person.real) for person in walkers)
    return np.histogram(ends, np.arange(0, last + FLOW_STEPS, FLOW_STEPS))[0]


def errors(scene, paths):
    real, position, shape = recorded(scene), [], []
    for true, path in zip(real, paths, strict=True):
        same_time = path[np.minimum(np.arange(len(true)), len(path) - 1)]
        position.append(np.hypot(*(same_time - true).T).mean())
        shape.append(shapely.distance(shapely.LineString(path), shapely.points(true)).mean())
    return [
        np.mean(position),
        np.mean(shape),
        wasserstein_distance(distances(real), distances(paths)),
        wasserstein_distance(speeds(real), speeds(paths)),
        abs(flow(scene.walkers, real) - flow(scene.walkers, paths)).mean(),
        np.mean([has_arrived(*pair) for pair in zip(scene.walkers, paths, strict=True)]),
    ]


def fitted_forces():
    """The social force settings with the least position error on a recording of no test scene."""
    scene = Scene("crowds_zara03")
    options = [
        {"repulsion": force, "range": reach, "radius": radius, "wall_repulsion": force}
        for force, reach, radius in product((20, 100, 500, 2000), (0.1, 0.3), (0.15, 0.25))
    ]
    return min(
        options, key=lambda o: errors(scene, scene.walked("social-force", seed=0, settings=o))[0]
    )


def walks(scene, forecaster, forces):
    """For each model, its runs. Only the navigation field draws at random."""
    field = "navigation-field"
    return {
        "navigation field": [scene.walked(field, seed=s, forecaster=forecaster) for s in SEEDS],
        "  without forecasts": [scene.walked(field, seed=0, forecaster=NoForecast())],
        "social force": [scene.walked("social-force", seed=0, settings=forces)],
        "straight line": [scene.straight()],
    }


def show(name, row):
    print(f"{name:24}" + "".join(f"{value:12.3f}" for value in row), flush=True)


def scenes():
    forces, totals = fitted_forces(), {}
    print(f"Social force: {forces}\n{'':24}" + "".join(f"{name:>12}" for name in COLUMNS))
    figure = Figure((13, 7), layout="constrained")
    for (label, names), column in zip(SCENES.items(), figure.subplots(3, 5).T, strict=True):
        runs = [(scene := Scene(name), walks(scene, fold(label), forces)) for name in names]
        print(f"{label}, {sum(len(scene.walkers) for scene, _ in runs)} walkers")
        for model in runs[0][1]:
            row = np.mean([errors(s, paths) for s, by in runs for paths in by[model]], axis=0)
            totals.setdefault(model, []).append(row)
            show(f"  {model}", row)
        draw_scene(column, names[0], *runs[0])
        if label == "eth":
            draw_paths(*runs[0]).savefig(OUT / "navigation-field-paths.png", dpi=80)
    print("mean")
    for model, rows in totals.items():
        show(f"  {model}", np.mean(rows, axis=0))
    figure.legend(*column[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(OUT / "navigation-field-scenes.png", dpi=80)


def draw_scene(axes, title, scene, by_model):
    lines = {"recorded": (recorded(scene), "black")}
    lines |= {model: (by_model[model][0], colour) for model, colour in COLOURS.items()}
    for label, (paths, colour) in lines.items():
        for axis, measure in zip(axes, (distances, speeds), strict=False):
            x = np.linspace(0, 1.15 * measure(recorded(scene)).max(), 200)
            axis.plot(x, gaussian_kde(measure(paths))(x), color=colour, label=label, lw=1.2)
        counts = flow(scene.walkers, paths)
        axes[2].plot(np.arange(len(counts)) * FLOW_STEPS * STEP, counts, color=colour, lw=1.2)
    axes[0].set(title=title, xlabel="distance walked (m)", ylabel="density")
    axes[1].set(xlabel="mean speed (m/s)", ylabel="density")
    axes[2].set(xlabel="time (s)", ylabel="arrivals per 20 s")


def draw_paths(scene, by_model):
    """The walkers at the 25th, 50th and 90th percentile of the navigation field's path error."""
    real, ours = recorded(scene), by_model["navigation field"][0]
    pairs = zip(real, ours, strict=True)
    order = np.argsort(
        [shapely.distance(shapely.LineString(b), shapely.points(a)).mean() for a, b in pairs]
    )
    figure = Figure((13, 3.6), layout="constrained")
    for axis, share in zip(figure.subplots(1, 3), (25, 50, 90), strict=True):
        index = order[len(order) * share // 100]
        axis.plot(*scene.walkers[index].past.T, "k:", label="observed")
        axis.plot(*real[index].T, "k.-", label="recorded")
        for model, colour in COLOURS.items():
            axis.plot(*by_model[model][0][index].T, color=colour, label=model)
        axis.set(title=f"eth, {share}th percentile of error", xlabel="x (m)", ylabel="y (m)")
        axis.axis("equal")
    figure.legend(*axis.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def steering_errors(site, tracks, forecaster):
    """Metres off after 1.2, 2.4 and 4.8 s, without and with the forecast; a start every 6 s."""
    rows, ahead = [], np.array([1.2, 2.4, 4.8])
    for t in np.arange(tracks.t.min() + 4, tracks.t.max() - 5, 6):
        recent = tracks.between(t - 60, t + 0.01)
        forecast = forecaster.predict(recent, at=t)
        state = infer_state(site, recent, open_exits=site.exits, forecast=forecast, t=t)
        state, runs = replace(state, vanishing=0.0), []
        for start in (replace(state, paths=None), state):
            runs.append(Simulation(site, state=start, fps=1 / STEP))
            runs[-1].advance(5.2)
        ids = np.intersect1d(state.ids, np.intersect1d(*(run.tracks.ids for run in runs)))
        found = [positions_at(t_, ids, t + ahead) for t_ in (tracks, *(r.tracks for r in runs))]
        followed = np.all([seen for _, seen in found], axis=(0, 2))
        off = [np.linalg.norm(xy - found[0][0], axis=-1)[followed] for xy, _ in found[1:]]
        rows.append(np.hstack(off))
    return np.vstack(rows)


def outlook():
    print(f"{'':24}{'without: 1.2 s, 2.4 s, 4.8 s':>36}{'with the forecast':>36}")
    means = []
    for label, names in SCENES.items():
        rows = np.vstack([steering_errors(site_of(n), recording(n), fold(label)) for n in names])
        means.append(rows.mean(axis=0))
        show(f"{label} ({len(rows)})", means[-1])
    show("mean", np.mean(means, axis=0))
    rows = steering_errors(Site.load(PLAZA), pets_tracks().resample(STEP), Forecaster.load())
    show(f"PETS ({len(rows)})", rows.mean(axis=0))


def hall(people, door):
    """A square room at 1 person/m², with a door in the middle of one side."""
    side = people**0.5
    room = shapely.box(0, 0, side, side)
    way_out = shapely.box(side, (side - door) / 2, side + 2, (side + door) / 2)
    exits = {"door": {"area": way_out & shapely.box(side + 1.5, 0, side + 2, side)}}
    return Site(floor=room | way_out, exits=exits, crowd=[{"area": room, "count": people}])


def doors():
    sites = {f"0.5 m gap (measured {BOTTLENECK_FLOW})": bottleneck_site()}
    sites |= {f"{width} m door": hall(120, width) for width in (0.8, 1.0, 1.2, 1.6, 2.0)}
    for name, site in sites.items():
        t = simulate(site, model="navigation-field", duration=400).tracks
        ends = np.sort(t.t[np.append(np.diff(t.ids) != 0, True)])[10:-10]
        print(f"{name:28}{(len(ends) - 1) / np.ptp(ends):6.2f} people/s")


def speed():
    for people in (100, 1000, 10_000):
        simulation = Simulation(hall(people, people**0.5 / 10), model="navigation-field", fps=None)
        simulation.advance(5.2)
        began = time.perf_counter()
        simulation.advance(14.4)
        factor = 14.4 / (time.perf_counter() - began)
        print(f"{people:7,} people ({simulation.inside:,} at the end) {factor:7.1f} × real time")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (scenes, outlook, doors, speed)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or ["scenes"]:
        parts[name]()
