"""Alarms beside plain threshold crossings, on recorded crowds: python -m benchmarks.twin.alarms.

Each recording's measured zone is given every threshold from 1 to 5 people/m², in steps of 0.5.
"""

import numpy as np

from crowdtwin.alarms.alarm_loop import AlarmLoop
from crowdtwin.alarms.conditions import CrowdConditions
from crowdtwin.alarms.ledger import AlarmState, Instant, Key
from crowdtwin.clock import STEP
from crowdtwin.site.alarms import Condition
from crowdtwin.twin.site_monitor import SiteMonitor
from crowdtwin.vision.view import SiteView
from scenarios.recorded_crowds import RECORDINGS, recording

OVER = Key(Condition.OVER_THRESHOLD, "measured")


def watched(site, steps, threshold):
    """Whether each step is over the threshold, and whether an alarm is open; and the alarms."""
    zone = site.zones["measured"].model_copy(update={"threshold": threshold})
    site, records, states = site.model_copy(update={"zones": {"measured": zone}}), [], []
    loop, conditions = AlarmLoop(site, publish=records.append), CrowdConditions(site)
    for view, reading in steps:
        observations = conditions.observe(view, reading, {}, loop.ledger.open_for)
        loop.observe(Instant(1, view.t, view.t), observations)
        is_over = reading.zones["measured"].density >= threshold
        states.append((is_over, loop.ledger.open_for(OVER) is not None))
    raised = [each for each in records if each.key == OVER and each.state is AlarmState.RAISED]
    return *np.array(states).T, raised


if __name__ == "__main__":
    crossings, alarms, delays, silent, over, covered = [], [], [], [], 0, 0
    for name in RECORDINGS:
        site, people = recording(name)
        monitor = SiteMonitor(site)
        views = (SiteView.whole(STEP * i, ids, xy) for i, (ids, xy) in enumerate(people))
        steps = [(view, monitor.read(view, ())) for view in views]
        for threshold in np.arange(1, 5.1, 0.5):
            is_over, is_open, raised = watched(site, steps, threshold)
            if is_over.any():
                crossings.append(np.sum(np.diff(is_over.astype(int), prepend=0) > 0))
                alarms.append(len(raised))
                over, covered = over + is_over.sum(), covered + (is_over & is_open).sum()
                delays += [first.raised.t - STEP * is_over.argmax() for first in raised[:1]]
                silent += [] if raised else [STEP * is_over.sum()]
    print(f"{len(alarms)} cases in which the threshold is reached")
    print(f"crossings: {sum(crossings)}, at most {max(crossings)} in a case")
    print(f"alarms: {sum(alarms)}, at most {max(alarms)} in a case")
    print(
        f"after the first crossing: median {np.median(delays):.1f} s, at most {max(delays):.1f} s"
    )
    print(f"time over the threshold with an alarm open: {covered / over:.1%}")
    print(f"cases with no alarm: {len(silent)}, over for at most {max(silent, default=0):.1f} s")
