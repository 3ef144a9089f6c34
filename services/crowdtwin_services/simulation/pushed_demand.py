"""Delays, loads and counts from upstream: taking them in, and keeping the recent ones."""

import time
import uuid

from crowdtwin.errors import InputError
from crowdtwin.site.site import Site
from crowdtwin.twin.demand.calls import LONGEST_DELAY, Schedule
from crowdtwin.twin.demand.checks import check_count, check_update
from crowdtwin.twin.demand.upstream import PAST
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.demands import decode_count, decode_update

MOST_AT_ONCE = 1000
MOST_KEPT = 50_000


def checked_report(
    journal: Journal, site: Site, schedule: Schedule, request: pb.DemandRequest
) -> pb.DemandReport:
    """Stamped with the site's time. Raises `InputError`."""
    if not 0 < len(request.updates) + len(request.counts) <= MOST_AT_ONCE:
        raise InputError(f"give from 1 to {MOST_AT_ONCE:,} updates and counts at once.")
    step = journal.last(pb.Tracks, site.name)
    header = step.header if step and step.header.run else pb.Header(site=site.name, t=time.time())
    started, place = step.started if step else header.t, ""
    try:
        for index, update in enumerate(request.updates):
            place, decoded = f"updates.{index}", decode_update(update, header.t)
            check_update(site, schedule, decoded, started, is_extra=update.extra)
        for index, count in enumerate(request.counts):
            place = f"counts.{index}"
            check_count(site, decode_count(count, header.t), header.t)
    except InputError as error:
        raise InputError(
            error.problem, place=".".join(filter(None, [place, error.place]))
        ) from None
    return pb.DemandReport(
        header=header, id=uuid.uuid4().hex, updates=request.updates, counts=request.counts
    )


class RecentReports:
    """Those of a site that may still matter, each once."""

    def __init__(self, journal: Journal, site: str) -> None:
        self._reports: dict[str, pb.DemandReport] = {}
        for report in journal.history(pb.DemandReport, site, seconds=2 * LONGEST_DELAY):
            self.add(report)

    def add(self, report: pb.DemandReport) -> None:
        """Take in a report, however often it comes."""
        self._reports.setdefault(report.id, report)
        if len(self._reports) > MOST_KEPT:
            del self._reports[next(iter(self._reports))]

    def at(self, run: int, t: float) -> list[pb.DemandReport]:
        """Those for an outlook of that run and time."""
        return [
            report
            for report in self._reports.values()
            if report.header.run == run
            and t - report.header.t < (2 * LONGEST_DELAY if report.updates else PAST)
        ]
