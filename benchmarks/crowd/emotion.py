"""The emotion model beside Zheng 2022: overtaking arcs, and a room with one to four exits.

python -m benchmarks.crowd.emotion
"""

from benchmarks.crowd.figures import COLOURS, draw_floor, panels, row, save, spread, table
from crowdtwin.crowd.models.emotion import STATES
from crowdtwin.crowd.runs import simulate
from scenarios.examples import at, example
from scenarios.overtaking import PLAIN, overtaking

SEEDS = range(6)
MIXED = {"min": 0, "max": 1}
CROWDS = {
    "Social force, all calm": {"level": "calm", "strength": 0},
    "Emotion, all calm": {"level": "calm"},
    "Social force, four speeds": {"level": MIXED, "strength": 0},
    "Emotion, four states": {"level": MIXED},
}


def arcs(axes):
    table("State", "n", "View of 180°", "Own view", "All at 1.5 m/s", "That, with no cap sideways")
    for (state, order), colour in zip(
        zip(STATES, (1.7, 2.5, 3.2, 4.5), strict=True), COLOURS, strict=True
    ):
        wide, own = overtaking(state, views=[180] * 4), overtaking(state)
        others = [overtaking(state, views=[180] * 4, speed=1.5, swerving=cap) for cap in (0.5, 2)]
        row(state, order, *(f"{width:.2f} m" for _, width in (wide, own, *others)))
        axes.plot(*wide[0].T, color=colour, label=f"{state}, n = {order}")
        axes.plot(*own[0].T, color=colour, ls="--")
    axes.plot(0, 0, "ko")
    axes.set(
        xlim=(-6, 2),
        ylim=(-0.3, 5),
        title="Overtaking, as the slow walker sees it",
        xlabel="m",
        ylabel="m",
    )
    axes.legend(frameon=False, title="Dashed: own field of view")


def room(exits, settings):
    site = example("panic")
    opened = {
        name: part.model_copy(update={"open": index < exits})
        for index, (name, part) in enumerate(site.exits.items())
    }
    return example("panic", settings=PLAIN | settings, exits=opened, crowd=example("rush").crowd)


def rooms():
    table("Crowd", *(f"{exits} exits, s" for exits in range(1, 5)), "Peak at 1 exit, people/m²")
    for name, settings in CROWDS.items():
        sites = [room(exits, settings) for exits in range(1, 5)]
        runs = [[simulate(site, seed=seed, fps=None) for seed in SEEDS] for site in sites]
        times = [spread([run.evacuation_seconds for run in some]) for some in runs]
        row(name, *times, spread([run.peak_densities["door"] for run in runs[0]]))


def contagion():
    table("Ten of 200 in hysteria", "Seconds", "Peak, people/m²")
    for name, settings in {
        "No contagion": {"contagion": 0, "calming": 0},
        "Contagion 0.5/s": {"calming": 0},
        "Contagion 0.5/s, calming 0.05/s": {"calming": 0.05},
    }.items():
        runs = [simulate(example("panic", settings=settings), seed=s, fps=None) for s in SEEDS]
        peaks = [run.peak_densities["door"] for run in runs]
        row(name, spread([run.evacuation_seconds for run in runs]), spread(peaks))


def main():
    figure, axes = panels(1, 3, (13, 3.6))
    arcs(axes[0])
    rooms()
    contagion()
    for panel, name in zip(axes[1:], list(CROWDS)[:2], strict=True):
        site = room(1, CROWDS[name])
        draw_floor(panel, site, f"{name}, at 20 s")
        panel.scatter(*at(simulate(site, duration=20).tracks, 20)[1].T, s=14, color=COLOURS[0])
    save(figure, "emotion")


if __name__ == "__main__":
    main()
