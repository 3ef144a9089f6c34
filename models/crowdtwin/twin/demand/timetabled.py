"""From a timetable's calls to demand: those to come, those that are late, and one under way."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.demand import BIN
from crowdtwin.languages.messages import stored
from crowdtwin.site.expected_arrivals import ArrivalTimetable
from crowdtwin.site.moments import is_date
from crowdtwin.twin.demand.calls import Call, Update, expected_at

WINDOW = 5
"""Bins over which the beginning and the end of a surge are told."""

ONSET, TAIL, FEWEST = 0.25, 0.12, 4.0
"""A surge begins at this share of its planned rate above the background, with `FEWEST` people in a
window at the least. It ends below the second share."""

EARLY = 60.0
"""Seconds before its time from which a surge is taken for a call's."""

OVERDUE = 240.0
"""Seconds of lateness without a word after which a call is 1/e as likely to come at all."""

MORE_TO_COME = 0.35
"""While people still come, up to this share of those who came is yet to come even beyond the load:
as much as the load is unsure, and more once it has been exceeded."""

UNEXPLAINED = 1.5
"""A surge of so many times the load is something else, and its end is not known."""

TIMINGS = 30.0, 15.0
"""The standard deviation of a call's time in seconds: as planned, and as reported."""

PUNCTUALITY_SPAN, SILENCE, IMMINENT = 7200.0, 900.0, 120.0
"""Seconds: of past calls that show how late one may be, without an update after which none is
awaited, and before a call's time from which it is taken as planned."""


@dataclass(frozen=True, kw_only=True)
class Surge:
    """What is left of a call. Times are seconds from now."""

    call: Call
    start: float
    seconds: float
    people: float
    timing: float = 0.0
    chance: float = 1.0
    explains: float = 0.0
    """The people/s of the recent rate that are this call's."""

    came: float | None = None
    """How many it brought, once it is over."""

    @property
    def awaits_a_report(self) -> bool:
        """Whether its time is only the planned one, and is still a while off."""
        return self.call.delay is None and self.start > IMMINENT

    def rates(self, bins: int) -> Floats:
        """People/s in each bin from now."""
        shares = np.clip((BIN * np.arange(bins + 1) - self.start) / max(self.seconds, BIN), 0, 1)
        return self.people * np.diff(shares) / BIN


def surges(
    calls: Sequence[Call],
    parts: Mapping[str, ArrivalTimetable],
    loads: Sequence[float],
    spreads: Sequence[float],
    arrivals: Floats,
    now: float,
) -> Iterator[Surge]:
    """The calls of one entrance, with their `loads` and log `spreads`, set against what was seen.

    `arrivals` are the people who came in each bin up to `now`, with NaN where that is not known.
    """
    usual = BIN * background(arrivals)
    above, taken = arrivals - usual, 0
    windows = np.convolve(np.nan_to_num(above), np.ones(WINDOW))[: len(above)]
    starts = [expected_at(call) + parts[call.timetable].after - now for call in calls]
    for index in np.argsort(starts, kind="stable").tolist():
        call, start, load = calls[index], starts[index], loads[index]
        over, timing = parts[call.timetable].over, TIMINGS[call.delay is not None]
        in_a_window = load / over * WINDOW * BIN
        onset = max(ONSET * in_a_window, FEWEST + 3 * math.sqrt(WINDOW * usual))
        first = len(above) + math.floor((start - EARLY) / BIN)
        watched = above[min(max(first, taken), len(above)) :]
        if first < 0 or np.isnan(watched).any() or onset > 0.6 * in_a_window:
            yield _by_the_clock(call, start, over, load, timing)
            continue
        first = len(above) - len(watched)
        # What comes once the next call is due is that one's.
        following = min((other for other in starts if other > start + EARLY), default=math.inf)
        last = len(above) + math.floor(min(following - EARLY / 2, 0) / BIN)
        if not len(risen := first + np.flatnonzero(windows[first : max(last, 0)] >= onset)):
            if last == len(above):
                late = max(-start, 0.0)
                start, chance = max(start, min(late, timing)), math.exp(-late / OVERDUE)
                yield Surge(
                    call=call, start=start, seconds=over, people=load, timing=timing, chance=chance
                )
            continue
        began = max(int(risen[0]) - WINDOW, taken)
        fallen = risen[0] + np.flatnonzero(windows[risen[0] :] < min(TAIL * in_a_window, onset / 2))
        taken = int(fallen[0]) if len(fallen) else len(above)
        came = max(float(np.nansum(above[began:taken])), 0.0)
        if len(fallen):
            yield Surge(call=call, start=0.0, seconds=over, people=0.0, came=came)
        elif came < UNEXPLAINED * load:
            more = min(spreads[index] + 2 * max(came / load - 1, 0), MORE_TO_COME)
            left, rate = max(load - came, more * came, 1.0), windows[-1] / (WINDOW * BIN)
            seconds = left / max(rate, load / over * (came < load))
            yield Surge(call=call, start=0.0, seconds=seconds, people=left, explains=math.inf)


def background(arrivals: Floats) -> float:
    """People/s between surges: the lower tercile of the last ten minutes' half minutes."""
    recent = arrivals[-300:]
    halves = recent[len(recent) % 15 :].reshape(-1, 15).mean(axis=1) / BIN
    halves = halves[np.isfinite(halves)]
    return float(np.quantile(halves, 1 / 3)) if len(halves) >= 3 else 0.0


def usual_lateness(calls: Sequence[Call], updates: Sequence[Update], now: float) -> float:
    """The root mean square of the delays of the calls that are past or reported, in seconds.

    It is 0 while no updates come: a feed that has failed must not hold back a warning.
    """
    delays = [call.delay or 0.0 for call in calls if call.delay is not None or call.due < now]
    if not (delays and updates and updates[-1].t >= now - SILENCE):
        return 0.0
    return math.sqrt(np.mean(np.square(delays)))


def in_words(surge: Surge, load: float, zone: tzinfo | None, started: float) -> str:
    """Such as "the 07:02 of eastbound, 4 min late, with 450 people reported"."""
    call, run = surge.call, round(surge.call.due - started)
    if is_date(call.due):
        when = f"{datetime.fromtimestamp(call.due, zone):%H:%M}"
    else:
        when = f"{run // 60}:{run % 60:02}"
    minutes = round((call.delay or 0.0) / 60)
    clauses = [stored("the {time} of timetable {name}", time=when, name=call.timetable)]
    if minutes:
        clauses.append(
            stored("{n} min late", n=minutes)
            if minutes > 0
            else stored("{n} min early", n=-minutes)
        )
    if surge.chance < 0.9:
        clauses.append(stored("overdue"))
    if call.is_load_reported:
        clauses.append(stored("with {people:,.0f} people reported", people=load))
    else:
        clauses.append(stored("with {people:,.0f} people expected", people=load))
    return ", ".join(clauses)


def _by_the_clock(call: Call, start: float, over: float, load: float, timing: float) -> Surge:
    """Where its people cannot be told from others, it is taken to be on time."""
    if start >= 0:
        return Surge(call=call, start=start, seconds=over, people=load, timing=timing)
    left = max(over + start, 0.0)
    rate = load / over * (left > 0)
    return Surge(call=call, start=0.0, seconds=left, people=rate * left, explains=rate)
