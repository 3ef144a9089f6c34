"""Refusing what is pushed of a site's demand, if it cannot be used."""

from crowdtwin.crowd.validation import require_within
from crowdtwin.errors import InputError
from crowdtwin.site.checks import require_name
from crowdtwin.site.expected_arrivals import MAX_LOAD
from crowdtwin.site.site import Site
from crowdtwin.twin.demand.calls import LONGEST_DELAY, Schedule, Update
from crowdtwin.twin.demand.expectation import LONG_HORIZON
from crowdtwin.twin.demand.upstream import PAST, SILENCE, Count

EARLIEST = -900.0
"""Seconds of delay."""


def check_update(
    site: Site, schedule: Schedule, update: Update, started: float, *, is_extra: bool
) -> None:
    """A call that is not planned must be marked, lest a mistyped time count a train twice."""
    require_name(update.timetable, site.timetables, "timetable")
    if update.due is None and (is_extra or not update.trip):
        raise InputError("say which call this is about. Give `due`, or a planned call's `trip`.")
    if update.due is not None:
        require_within(update.due - update.t, -LONGEST_DELAY, LONGEST_DELAY, "seconds until due")
    require_within(update.delay or 0.0, EARLIEST, LONGEST_DELAY, "delay")
    require_within(update.people or 0.0, 0, MAX_LOAD, "people")
    if not (is_extra or schedule.knows(update, started)):
        raise InputError(
            f"timetable {update.timetable} has no such call within {LONGEST_DELAY / 3600:.0f} "
            "hours. Check `trip` and `due`, or mark it as `extra`."
        )


def check_count(site: Site, count: Count, now: float) -> None:
    """Of a count that is pushed at site time `now`."""
    require_name(count.counter, site.upstream, "upstream counter")
    if site.upstream[count.counter].line:
        raise InputError(f"{count.counter} is counted at its `line`, and takes no pushed counts.")
    require_within(count.people, 0, MAX_LOAD, "people")
    require_within(count.seconds, 0, LONG_HORIZON, "seconds")
    require_within(now - count.t, -SILENCE, PAST, "seconds since t")


def idle_timetables(site: Site, schedule: Schedule, now: float) -> list[str]:
    """Those with no call in the week from `now`, as when a feed has run out."""
    return [
        name for name in site.timetables if not schedule.planned(name, now, now + 7 * 86_400, now)
    ]
