"""In words, how a report's figures came about and what should make a reader doubt them."""

from datetime import UTC, datetime

from crowdtwin.languages.messages import say
from crowdtwin.languages.stored_texts import translated
from crowdtwin.measures.fruin import QUEUE_SPEED, QUEUE_WINDOW
from crowdtwin.measures.grid import SMOOTHING
from crowdtwin.measures.pressure import DENSE, PRESSURE_WINDOW, TURBULENCE
from crowdtwin.measures.speed import WINDOW
from crowdtwin.measures.waves import LULL_SHARE, SHORTEST_LULL, SMALLEST_WAVE, STEADY_TRIM
from crowdtwin.report.analysis import AUTOMATIC_LINE, Analysis
from crowdtwin.report.crowding import VORONOI_RADIUS
from crowdtwin.tracks.density_field import SHARED_ERROR

_MANY_OFF_FLOOR = 0.05
_COARSEST_CELL = 1.5
_CLOCK_TIMES = (5e8, 5e9)
"""Times in this range are seconds since 1970."""


def doubts(analysis: Analysis) -> list[str]:
    """What the reader must know before looking at any figure."""
    found = []
    if counted := analysis.first.counted_share:
        found.append(
            say(
                "{counted:.0%} of the positions are of people who were counted by their heads and "
                "not tracked. Those counts are good to about {shared_error:.0%}, and give no "
                "paths and no evacuation time.",
                counted=counted,
                shared_error=2 * SHARED_ERROR,
            )
        )
    shares = [run["rows_off_floor"] / run["rows"] for run in analysis.figures]
    if (share := max(shares)) > _MANY_OFF_FLOOR:
        where = (" " + say("in {names}", names=translated(analysis.names[shares.index(share)]))) * (
            analysis.runs > 1
        )
        found.append(
            say(
                "{share:.0%} of the positions lie off the floor{where}, so densities are too low. "
                "Check that the tracks and the site have the same unit and origin.",
                share=share,
                where=where,
            )
        )
    if analysis.crowding.grid.cell > _COARSEST_CELL:
        found.append(
            say(
                "The area is so large that the maps have cells of {cell:g} m, and show peaks of "
                "density too low. Give a site with a smaller floor.",
                cell=analysis.crowding.grid.cell,
            )
        )
    if empty := analysis.empty_runs:
        names = ", ".join(empty[:5]) + (" " + say("and {count} more", count=len(empty) - 5)) * (
            len(empty) > 5
        )
        found.append(say("Nobody is in {names}. All figures are of the other runs.", names=names))
    unfinished = sum(run.time() is None for run in analysis.evacuations)
    if unfinished and analysis.scene.exits:
        first, runs = analysis.evacuations[0], len(analysis.evacuations)
        found.append(
            say(
                "Not everyone reached an exit in {unfinished} of {runs} runs.",
                unfinished=unfinished,
                runs=runs,
            )
            if runs > 1
            else say(
                "{people:,} of {total:,} people were not seen to reach an exit, so there is no "
                "evacuation time.",
                people=first.people - len(first.t),
                total=first.people,
            )
        )
    return found


def method(analysis: Analysis) -> list[str]:
    """The definitions and the settings behind the figures."""
    scene, first = analysis.scene, analysis.first
    crowd, runs = first.crowding, analysis.runs
    off_floor, rows = (
        sum(run[key] for run in analysis.figures) for key in ("rows_off_floor", "rows")
    )
    sentences = [
        say("Times count from the start of the simulation.")
        if first.tracks.t.min() > 0
        else say("Times count from the first row of each run.")
        if runs > 1
        else say(
            "Times count from the first row of the tracks, at {start}.", start=_moment(first.start)
        ),
        runs > 1
        and say(
            "Where a run stops with people inside, the bands of density and flow go on without it."
        ),
        not scene.walled
        and say(
            "No floor was given. The outline around all positions stands in for it, so "
            "densities beside walls and obstacles are too low."
        ),
        scene.walled
        and say(
            "{off_floor:,} of {rows:,} positions lie off the floor. They are left out of the "
            "density maps and the Voronoi cells.",
            off_floor=off_floor,
            rows=rows,
        ),
        say(
            "Counted people are placed at random within their cells, and move as the optical "
            "flow there does. At a line, only their net flow shows."
        )
        if first.counted_share
        else say("A person has left when their track ends at an exit.")
        if scene.exits
        else say("No exits were given, so a person has left when their track ends."),
        say(
            "Speed is the distance between the positions about {window} s before and after a "
            "moment, over that time.",
            window=WINDOW,
        ),
        say(
            "Maps have cells of {cell:g} m. People and walkable area are both smoothed by a "
            "Gaussian of {smoothing:.2f} m. The highest density is sought every {step:.3g} s; "
            "the mean is over the time that anyone is present.",
            cell=crowd.grid.cell,
            smoothing=SMOOTHING,
            step=first.step * crowd.every,
        ),
        bool(scene.zones)
        and say(
            "A zone's density is the people in it over its walkable area. Its mean is over "
            "the time that anyone is present, in the zone or not."
        ),
        say(
            "Fruin levels and speed against density use each person's Voronoi cell, cut off "
            "at {voronoi_radius:g} m, for {positions:,} positions spread evenly over time.",
            voronoi_radius=VORONOI_RADIUS,
            positions=analysis.crowding.positions,
        ),
        say(
            "Someone who advances at under {queue_speed:g} m/s over {queue_window:g} s stands "
            "or queues, and is graded on Fruin's scale for queues. Everyone else is graded on "
            "his stricter scale for walkways. A zone is a queue while most people in it "
            "queue.",
            queue_speed=QUEUE_SPEED,
            queue_window=2 * QUEUE_WINDOW,
        ),
        say(
            "Steady flow is the flow while people are passing. If most come in waves of "
            "{smallest_wave} or more, the lulls between the waves are left out. A lull lasts "
            "at least {shortest_lull:g} s, has under {lull_share:.0%} of the flow, and is too "
            "long to be chance. The first and last {steady_trim:.0%} of each wave's people "
            "are left out too, and an unbroken stream is one wave. It is a door's capacity "
            "only if people queued there.",
            smallest_wave=SMALLEST_WAVE,
            shortest_lull=SHORTEST_LULL,
            lull_share=LULL_SHARE,
            steady_trim=STEADY_TRIM,
        ),
        bool(scene.connectors("stairs", "ramp", "escalator", "lift"))
        and say(
            "Each level and connector is measured by itself, with areas and speeds in plan. "
            "People on stairs are graded on Fruin's scale for stairs, and a whole flight by "
            "the most that it held. Those on an escalator or in a lift count as present, but "
            "are left out of local density, levels of service and exposure."
        ),
        bool(scene.ways)
        and say(
            "Each person counts once at a connector, a gate line or a door, whichever way they go."
        ),
        say(
            "Each person counts once at a line. Left and right are as seen along a line from "
            "its dot."
        ),
        analysis.line_is_automatic
        and say(
            "No exits or lines were given. The line '{automatic_line}' was laid halfway along "
            "people's ways, square to their main direction.",
            automatic_line=AUTOMATIC_LINE,
        ),
        say(
            "Exposure takes the same Gaussian, but leaves out the people and the floor behind "
            "a wall. It has been checked on laboratory crowds, and on no real crush."
        ),
        say(
            "Crowd pressure is density times the variance of the local velocity over "
            "{pressure_window:g} s, where the mean density of that time is above {dense:g} "
            "people/m². Turbulence began near {turbulence} /s² in Helbing et al. 2007; a "
            "tracker's jitter, or a crowd coming to a halt, can also reach that. The pressure "
            "of a simulated crowd is not validated.",
            pressure_window=PRESSURE_WINDOW,
            dense=DENSE,
            turbulence=TURBULENCE,
        ),
    ]
    return [sentence for sentence in sentences if sentence]


def _moment(t: float) -> str:
    if _CLOCK_TIMES[0] < t < _CLOCK_TIMES[1]:
        return f"{datetime.fromtimestamp(t, UTC):%Y-%m-%d %H:%M:%S} UTC"
    return "t = " + format(t, ".10g") + " s"
