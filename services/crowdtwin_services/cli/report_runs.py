"""The runs of one report, taken one at a time: track files with their gaps filled, or seeds."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.errors import InputError
from crowdtwin.languages.messages import stored
from crowdtwin.report.analysis import analyze
from crowdtwin.report.case import Case
from crowdtwin.report.inputs import digests, in_words
from crowdtwin.site.site import Site
from crowdtwin.tracks.gaps.track_gaps import Gaps, periods_in_words
from crowdtwin.tracks.io.reading import TrackFile
from crowdtwin.tracks.tracks import Tracks
from crowdtwin_services.cli.output import note
from crowdtwin_services.cli.simulation_options import run_site
from crowdtwin_services.cli.track_options import site_in

if TYPE_CHECKING:
    from crowdtwin.crowd.runs import Run


class ReportRuns:
    """Each run's tracks within a period. `notes` grows as the files are read."""

    def __init__(
        self,
        paths: Sequence[Path],
        read: Callable[[Path], TrackFile],
        site: Site | None,
        period: tuple[float, float],
        *,
        counted_at: Collection[float],
    ) -> None:
        self._paths, self._read, self._period = paths, read, period
        self._counted_at = np.sort(list(counted_at))
        self.notes: list[str] = []
        file = read(paths[0])
        self.site = site or site_in(file, paths[0])
        self.first, self.outages = self._run(file, paths[0])

    def __iter__(self) -> Iterator[Tracks]:
        yield self.first
        for path in self._paths[1:]:
            yield self._run(self._read(path), path)[0]

    @property
    def no_data(self) -> str:
        """A sentence on when the first run's sensor was out, or nothing."""
        return f"No data {periods_in_words(self.outages)}." if len(self.outages) else ""

    @property
    def source(self) -> str:
        """What goes under the report's title."""
        names = [path.name for path in self._paths[:3]] + ["…"] * (len(self._paths) > 3)
        return " ".join(
            [stored("From the tracks in {names}.", names=", ".join(names)), self.no_data]
        ).strip()

    def _run(self, file: TrackFile, path: Path) -> tuple[Tracks, Floats]:
        try:
            gaps = Gaps.find(file.tracks, self.site)
        except InputError as error:
            raise InputError(error.problem, file=path) from None
        tracks = self._within_the_period(gaps.filled(renumber=True), path)
        gaps = gaps.during(*self._period)
        # Tracks stop by design while their crowd is counted by its heads instead.
        since, until = np.searchsorted(self._counted_at, (gaps.outages + np.array([1e-3, -1e-3])).T)
        gaps = replace(gaps, outages=gaps.outages[since == until])
        on_gaps = gaps.notes(renumbered=True)
        for text in on_gaps:
            note(f"{path}: {text}")
        texts = (f"{path.name}: {text}" for text in (*file.notes, *on_gaps))
        self.notes.extend(text for text in texts if text not in self.notes)
        return tracks, gaps.outages

    def _within_the_period(self, tracks: Tracks, path: Path) -> Tracks:
        chosen = tracks.between(*self._period)
        if len(chosen) or len(self._counted_at):
            return chosen
        if not len(tracks):
            raise InputError("there are no tracks to report on. Check the export.", file=path)
        raise InputError(
            "no row lies between --start and --stop. "
            f"Choose from {tracks.t.min():.10g} to {tracks.t.max():.10g} s.",
            file=path,
        )


def simulated_case(
    path: Path, site: Site, *, runs: int, seed: int, name: str = "", **options: Any
) -> "tuple[list[Run], Case]":
    """Run each seed once, and measure its tracks before the next, so that memory stays flat.

    Only the first run keeps its tracks. `options` are those of `run_site`.
    """
    from crowdtwin.crowd.batch import MAX_RUNS
    from crowdtwin.crowd.validation import require_within

    require_within(runs, 1, MAX_RUNS, "--runs")
    files, done = digests([path]), list["Run"]()

    def tracks() -> Iterator[Tracks]:
        for index in range(runs):
            if runs > 1:
                note(f"{path}: run {index + 1} of {runs}, seed {seed + index}.")
            (run,) = run_site(path, site, runs=1, seed=seed + index, **options)
            done.append(replace(run, recorded=None) if index else run)
            yield run.tracks

    names = [stored("seed {seed}", seed=seed + index) for index in range(runs)]
    analysis = analyze(tracks(), site, names=names, simulated=True, start=0.0)
    settings = simulation_settings(site, done[0].parameters, options["duration"]) | files
    return done, Case(analysis, site, done, settings, name)


def simulation_settings(site: Site, parameters: str, duration: float | None) -> dict[str, str]:
    """For a report's inputs, what the name of a parameter set stands for, and when runs stop."""
    from crowdtwin.crowd.parameters import Parameters

    chosen = Parameters.named(parameters)
    speeds = chosen.free_speeds
    return {
        stored("Adults' free speed"): stored(
            "mean {mean:.3g} m/s, sd {sd:.3g} m/s", mean=speeds.mean, sd=speeds.sd
        ),
        stored("Factor on the flow through doors"): f"{chosen.door_flow:g}",
        stored("Changing exits by choice"): in_words(site.simulation.reroute),
        stored("Stopped after"): stored("everyone has left")
        if duration is None
        else stored("{duration:g} s at most", duration=duration),
    }
