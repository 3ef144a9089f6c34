"""Everything that a report says, as numbers, pooled over its runs."""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, cast

import numpy as np
import shapely

from crowdtwin.arrays import Floats
from crowdtwin.errors import InputError
from crowdtwin.languages.messages import stored
from crowdtwin.measures import Evacuation
from crowdtwin.report.counted_crowd import CountedCrowd
from crowdtwin.report.crowding import PooledCrowding
from crowdtwin.report.curves import Curve, flow_curve
from crowdtwin.report.run_analysis import RunAnalysis, analyze_counted, analyze_run
from crowdtwin.report.scene import Scene, line_across
from crowdtwin.report.summary import Figures, pooled_figures, run_figures, spread
from crowdtwin.site.shapes import Shape
from crowdtwin.tracks.density_field import DensityField
from crowdtwin.tracks.levels import on_levels_of, outlines
from crowdtwin.tracks.tracks import Tracks

if TYPE_CHECKING:
    from crowdtwin.site.site import Site

AUTOMATIC_LINE = "middle"


class Analysis:
    """Takes runs one at a time. It keeps the first in full, and of the others no tracks."""

    def __init__(self, first: RunAnalysis, name: str, *, simulated: bool) -> None:
        self.first, self.scene, self.simulated = first, first.scene, simulated
        self.names: list[str] = []
        self.figures: list[Figures] = []
        self.evacuations: list[Evacuation] = []
        self.crowding = PooledCrowding(first.crowding.grid)
        self.present: list[Curve] = []
        self.zone_density: dict[str, list[Curve]] = defaultdict(list)
        self.passages: dict[str, list[Floats]] = defaultdict(list)
        self.flows: dict[str, list[Curve]] = defaultdict(list)
        self.empty_runs: list[str] = []
        self.line_is_automatic = False
        self.add(first, name)

    def add(self, run: RunAnalysis, name: str) -> None:
        """Pool one more run of the same scene."""
        self.names.append(name)
        self.simulated |= run.tracks.simulated
        self.figures.append(run_figures(run))
        self.crowding.add(run.crowding, name)
        if run.evacuation:
            self.evacuations.append(run.evacuation)
        # Where a recording shows nobody, it may be that nobody looked.
        unseen = 0.0 if self.simulated else np.nan
        afterwards = 0.0 if run.evacuation and run.evacuation.time() is not None else np.nan
        self.present.append(Curve.of(run.present, run.step, unseen=unseen, afterwards=afterwards))
        for zone, density in run.zone_density.items():
            curve = Curve.of(density, run.step, unseen=unseen, afterwards=afterwards)
            self.zone_density[zone].append(curve)
        passages = {
            stored("Exit {name}", name=exit): times for exit, times in run.exit_times().items()
        }
        passages |= {
            stored("Line {name}", name=line): found.t for line, found in run.crossings.items()
        }
        for way, times in run.way_times.items():
            kind = run.scene.ways[way].kind
            passages[way if kind in way.casefold() else f"{kind.capitalize()} {way}"] = times
        for place, times in passages.items():
            self.passages[place].append(times)
            self.flows[place].append(flow_curve(times, run.seconds, afterwards=afterwards))

    @property
    def runs(self) -> int:
        """How many runs have people in them."""
        return len(self.names)

    @property
    def seconds(self) -> float:
        """The length of the longest run."""
        return max(run["seconds"] for run in self.figures)

    def summary(self) -> Figures:
        """The figures as JSON values, in metres, seconds and people."""
        times = [run.time() for run in self.evacuations]
        summary: Figures = pooled_figures(self.figures) | {
            "runs": self.runs,
            "simulated": self.simulated,
            "evacuation_seconds_by_run": [time and round(time, 4) for time in times],
        }
        if self.runs > 1:
            named = zip(self.names, self.figures, strict=True)
            summary["peak_density_at"] |= {"run": self.crowding.peak_run}
            summary["spread"] = spread(self.figures)
            del summary["spread"]["peak_density_at"]
            summary["by_run"] = [{"run": name} | figures for name, figures in named]
        return summary


def analyze(
    runs: Tracks | Iterable[Tracks],
    site: "Site | None" = None,
    fields: Mapping[float, DensityField] | None = None,
    *,
    names: Sequence[str] = (),
    simulated: bool = False,
    start: float | None = None,
) -> Analysis:
    """Measure one run, or several of one scenario. `names` tell the runs apart.

    Times count from `start`, or else from each run's first row.
    """
    every = [runs] if isinstance(runs, Tracks) else runs
    remaining = iter(every if site is None else (on_levels_of(run, site) for run in every))
    given = next(remaining, Tracks.empty())
    if fields and given.level_numbers is not None:
        given.require_one_level("a counted crowd is reported one at a time. Pass --level.")
        site = site and site.on_level(next(iter(given.used_levels), None))
        given = given.without_levels()
        remaining = (run.without_levels() for run in remaining)
    if fields and (counted := CountedCrowd.of(given, fields)).share:
        run = analyze_counted(counted, site, tracked_people=given.people)
        return Analysis(run, _name(names, 0), simulated=simulated or given.simulated)
    analysis, empty, automatic = None, [], None
    with _one_scene(chain([given], remaining), site) as (scene, every_run):
        for index, tracks in enumerate(every_run):
            if not len(tracks):
                empty.append(_name(names, index))
            elif analysis:
                analysis.add(analyze_run(tracks, scene, site, start), _name(names, index))
            else:
                if not (scene.exits or scene.lines or scene.ways or scene.plane):
                    automatic = line_across(tracks, scene.floor)
                if automatic is not None:
                    scene = replace(scene, lines={AUTOMATIC_LINE: automatic})
                run = analyze_run(tracks, scene, site, start)
                analysis = Analysis(run, _name(names, index), simulated=simulated)
    if analysis is None:
        raise InputError("there are no tracks to report on. Give a period with people in it.")
    analysis.empty_runs, analysis.line_is_automatic = empty, automatic is not None
    return analysis


def _name(names: Sequence[str], index: int) -> str:
    return names[index] if index < len(names) else f"run {index + 1}"


def _hull(outlines: list[Shape]) -> Shape:
    return cast(Shape, shapely.GeometryCollection(outlines).convex_hull)


@contextmanager
def _one_scene(
    runs: Iterator[Tracks], site: "Site | None"
) -> Iterator[tuple[Scene, Iterator[Tracks]]]:
    """Without a site the floor is the outline around all runs, which meanwhile wait on disk."""
    if site is not None:
        yield Scene.of(site, Tracks.empty()), runs
        return
    with tempfile.TemporaryFile() as waiting:
        seen, count = defaultdict(list), 0
        for count, tracks in enumerate(runs, 1):  # noqa: B007
            pickle.dump(tracks, waiting, pickle.HIGHEST_PROTOCOL)
            for level, outline in outlines(tracks).items():
                seen[level].append(outline)
        if "" in seen and len(seen) > 1:
            raise InputError("only some of these runs have levels. Give runs of one scenario.")
        waiting.seek(0)
        floors = {level: _hull(parts) for level, parts in seen.items()}
        yield Scene.within(floors), (pickle.load(waiting) for _ in range(count))
