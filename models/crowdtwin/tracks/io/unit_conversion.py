"""From a file's frames and units to seconds and metres, with a check that people could do that."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.clock import STEP
from crowdtwin.errors import InputError
from crowdtwin.tracks.io.rows import Rows, lacking_note
from crowdtwin.tracks.sampling import track_ends
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.units import METRES, SECONDS, unit_symbol

if TYPE_CHECKING:
    from crowdtwin.site.cameras import Camera

SPRINT = 12.0
"""m/s. Tracks in which a quarter of all movement is faster than a record sprint are mis-scaled."""

CREEP = 0.02
"""m/s. People who cross a room without ever being faster are mis-scaled too."""

_LARGEST = 1e12
"""Metres or seconds beyond which a value is a placeholder or damage."""


def to_tracks(
    rows: Rows, *, fps: float | None, unit: str | None, camera: "Camera | None"
) -> Tracks:
    """Clean, sorted tracks. Whatever had to be assumed is added to `rows.notes`."""
    if fps is not None and not 1e-6 < fps < 1e9:
        raise InputError(f"a frame rate of {fps:g} is not possible. Pass a positive --fps.")
    if unit is not None and unit_symbol(unit) not in METRES:
        raise InputError(f"{unit!r} is not a unit. Pass --unit with one of {', '.join(METRES)}.")
    if not len(rows.ids):
        rows.notes.append("there are no rows.")
        return Tracks.empty()
    odd = [name for name in rows.names.values() if not name[0].isdigit()]
    if 0 < len(odd) < len(rows.names) / 2:
        rows.notes.append(f"most ids are numbers, but {odd[0]!r} is not. It counts as a person.")
    if rows.unit == "px":
        symbol, xy = "m", _on_the_floor(rows, camera)
        rows.fps = rows.fps or (camera.fps if camera else None)
    else:
        symbol = _unit(rows, unit_symbol(unit) if unit else None)
        xy = rows.xy if symbol == "m" else rows.xy * METRES[symbol]
    t = _seconds(rows, fps, has_unit=bool(unit or rows.unit or rows.usual_unit))
    tracks = _without_repeats(_complete_rows(rows, t, xy), rows.notes)
    _check_speeds(tracks, symbol, rows)
    return tracks


def _on_the_floor(rows: Rows, camera: "Camera | None") -> Floats:
    if camera is None or not camera.points:
        raise InputError(
            "these are pixels in a camera's picture. Pass --site with a site file that holds the "
            "camera's points, and --camera if it has several."
        )
    # Boxes above the horizon come out as NaN, and are then counted among the incomplete rows.
    return camera.fit().calibration.to_floor(rows.xy)


def _unit(rows: Rows, given: str | None) -> str:
    if given and rows.unit and given != rows.unit:
        rows.notes.append(f"the file says {rows.unit}, but {given} was used, as --unit asks.")
    if not (given or rows.unit or rows.usual_unit):
        rows.notes.append("no unit is stated, and metres were assumed. If not, pass --unit.")
    return given or rows.unit or rows.usual_unit or "m"


def _seconds(rows: Rows, given: float | None, *, has_unit: bool) -> Floats:
    if rows.time is not None and (rows.frames is None or given is None):
        if given is not None:
            rows.notes.append(
                "the file has times, so --fps was not used. For frames, name the column frame."
            )
        return rows.time * SECONDS[rows.time_unit or _time_unit(rows.time, rows.notes)]
    assert rows.frames is not None
    fps = given or rows.fps or rows.usual_fps
    if fps is None or not 1e-6 < fps < 1e9:
        unit_too = "" if has_unit else " It states no unit either: pass --unit unless it is metres."
        raise InputError(
            "this file counts frames but states no frame rate. "
            f"Pass --fps with the frames per second.{unit_too}"
        )
    if given and rows.fps and not np.isclose(given, rows.fps):
        rows.notes.append(f"the file says {rows.fps:g} fps, but {given:g} was used, as --fps asks.")
    if not given and not rows.fps:
        rows.notes.append(
            f"read as ETH/UCY: metres, and {fps * STEP:g} frames in {STEP} s. "
            "If not, pass --unit or --fps."
        )
    broken = np.isfinite(rows.frames) & (rows.frames % 1 != 0)
    if broken.any():
        raise InputError(
            f"frame {rows.frames[broken][0]:g} is not a whole number. Write frames without "
            "thousands separators, or name the column t if it holds seconds."
        )
    return rows.frames / fps


def _time_unit(time: Floats, notes: list[str]) -> str:
    """Seconds, unless the values only make sense as smaller parts of the time since 1970."""
    finite = time[:1000][np.isfinite(time[:1000])]
    typical = np.median(finite) if len(finite) else 0.0
    for unit in ("ms", "us", "ns"):
        if 5e8 < typical * SECONDS[unit] < 5e9:
            notes.append(f"the times were read as {unit} since 1970.")
            return unit
    return "s"


def _complete_rows(rows: Rows, t: Floats, xy: Floats) -> Tracks:
    known = (np.abs(t) < _LARGEST) & (np.abs(xy[:, 0]) < _LARGEST) & (np.abs(xy[:, 1]) < _LARGEST)
    ids = rows.ids
    blank = np.isnan(t) & np.isnan(xy[:, 0]) & np.isnan(xy[:, 1])
    if rows.complete is not None:
        known &= rows.complete
        blank &= ~rows.complete
    if not known.all():
        if not known.any():
            raise InputError("no row has an id, a time and a position. Export the tracks again.")
        if lacking := np.count_nonzero(~known & ~blank):
            rows.notes.append(lacking_note(int(lacking), int(np.count_nonzero(~blank))))
        ids, t, xy = ids[known], t[known], xy[known]
    return replace(Tracks.from_arrays(ids, t, xy), names=rows.names)


def _without_repeats(tracks: Tracks, notes: list[str]) -> Tracks:
    repeats = np.flatnonzero((np.diff(tracks.t) == 0) & (np.diff(tracks.ids) == 0))
    if not len(repeats):
        return tracks
    elsewhere = repeats[np.any(tracks.xy[repeats] != tracks.xy[repeats + 1], axis=1)]
    if len(elsewhere):
        person, moment = int(tracks.ids[elsewhere[0]]), tracks.t[elsewhere[0]]
        raise InputError(
            f"id {tracks.names.get(person, person)!r} is in two places at t = {moment:.10g} s. "
            "Give each person an id of their own, and times enough decimals."
        )
    notes.append(f"left out as exact repeats: {len(repeats):,} of {len(tracks):,} rows.")
    keep = np.ones(len(tracks), bool)
    keep[repeats] = False
    return tracks.select(keep)


def _check_speeds(tracks: Tracks, unit: str, rows: Rows) -> None:
    speeds = _sampled_speeds(tracks)
    if not len(speeds):
        return
    brisk, fastest = np.quantile(speeds, [0.75, 0.99])
    if brisk > SPRINT:
        problem = f"people move at {np.median(speeds):,.0f} m/s, which nobody can"
    elif fastest < CREEP and len(speeds) >= 5 and (unit != "m" or _longest_way(tracks) > 2):
        problem = f"people move at only {np.median(speeds):.2g} m/s"
    else:
        return
    if rows.unit == "px":
        raise InputError(f"{problem}. Pass the right --fps, or correct the camera's points.")
    in_file_units = np.median(speeds) / METRES[unit]
    fitting = [u for u in ("m", "cm", "mm") if u != unit and 0.2 < in_file_units * METRES[u] < 2]
    hint = (
        f" (--unit {fitting[0]} gives {in_file_units * METRES[fitting[0]]:.2f} m/s)"
        if fitting
        else ""
    )
    clock = (
        "the right --fps"
        if rows.frames is not None
        else "name the time column t/ms if it holds milliseconds, or frame and pass --fps"
    )
    raise InputError(f"read in {unit}, {problem}. Pass the right --unit{hint}, or {clock}.")


def _sampled_speeds(tracks: Tracks) -> Floats:
    """Speeds of people who move, over about one step so that jitter does not count."""
    usual = tracks.interval or STEP
    for lag in (int(min(max(STEP / usual, 1), 100)), 1):
        start = np.arange(0, len(tracks) - lag, len(tracks) // 100_000 + 1)
        start = start[tracks.ids[start] == tracks.ids[start + lag]]
        if len(start):
            break
    ways = np.hypot(*(tracks.xy[start + lag] - tracks.xy[start]).T)
    return (ways / (tracks.t[start + lag] - tracks.t[start]))[ways > 0]


def _longest_way(tracks: Tracks) -> float:
    """The farthest that anyone ends from where they began, in metres."""
    first, last = track_ends(tracks.ids)
    return float(np.hypot(*(tracks.xy[last] - tracks.xy[first]).T).max())
