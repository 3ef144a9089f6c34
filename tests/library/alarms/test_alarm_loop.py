from collections import Counter

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from crowdtwin import InputError
from crowdtwin.alarms.alarm_loop import AlarmLoop
from crowdtwin.alarms.conditions import CrowdConditions, Prospect
from crowdtwin.alarms.ledger import Alarm, AlarmLedger, Instant, Key
from crowdtwin.site.alarms import Condition
from crowdtwin.twin.site_monitor import StepReading
from crowdtwin.twin.zone_readings import Sight, ZoneReading
from crowdtwin.vision.view import SiteView
from tests.sites import hall

OVER, EXPECTED = Key(Condition.OVER_THRESHOLD, "gates"), Key(Condition.EXPECTED_CRUSH, "gates")


class Watch:
    """The hall's alarms, a second at a time. Its gates have a threshold of 2."""

    def __init__(self, **alarms):
        self.site, self.records, self._past = hall(alarms=alarms), [], []
        self._conditions = CrowdConditions(self.site)
        self.restart()

    @property
    def now(self):
        return Instant(1, len(self._past), 1e9 + len(self._past))

    @property
    def story(self):
        return [(r.state.value, r.at.t) for r in self.records if isinstance(r, Alarm)]

    def restart(self):
        self.loop = AlarmLoop(self.site, AlarmLedger(self.records), self.records.append)
        for now, observations in self._past[-int(self.loop.memory) :]:
            self.loop.recall(now, observations)

    def see(self, density, seconds=1, *, warns=False):
        for _ in range(seconds):
            now, sight = self.now, Sight.NO_DATA if density is None else Sight.SEEN
            reading = StepReading({"gates": ZoneReading(sight, None, density)}, 0, None)
            view = SiteView.whole(now.t, np.empty(0, int), np.empty((0, 2)))
            prospects = {EXPECTED: Prospect(warns, float(warns), now.t + 30)}
            found = self._conditions.observe(view, reading, prospects, self.loop.ledger.open_for)
            self._past.append((now, list(found)))
            self.loop.observe(*self._past[-1])
            self.loop.escalate(now)
        return self


def test_an_alarm_is_raised_escalated_acknowledged_and_cleared():
    watch = Watch().see(2.5, 70)
    [alarm] = watch.loop.ledger.open.values()
    assert (alarm.key, alarm.severity, alarm.finding.value) == (OVER, "high", 2.5)
    for name in ("Kim", "Lee"):
        assert watch.loop.acknowledge(watch.now, alarm.id, by=name).by == "Kim"
    watch.see(1.0, 30)
    assert watch.story == [("raised", 2), ("escalated", 62), ("acknowledged", 70), ("cleared", 90)]


def test_a_moment_over_the_threshold_is_no_alarm():
    assert Watch().see(2.5, 2).see(1.0, 5).see(2.5, 2).story == []


@given(st.lists(st.floats(1.71, 2.3), min_size=30, max_size=55))
def test_a_zone_that_hovers_at_its_threshold_is_one_alarm(densities):
    watch = Watch().see(2.1, 3)
    for density in densities:
        watch.see(density)
    assert watch.story == [("raised", 2)]


def test_what_cannot_be_seen_is_not_over():
    watch = Watch(escalate_after=999).see(2.5, 3).see(None, 100)
    assert watch.story == [("raised", 2)]
    assert watch.see(0.5, 21).story[1:] == [("cleared", 123)]


def test_a_crush_that_comes_takes_the_place_of_the_expected_one():
    watch = Watch().see(1.0, 5, warns=True).see(2.5, 5, warns=True)
    assert [(r.key, r.state.value) for r in watch.records] == [
        (EXPECTED, "raised"),
        (OVER, "raised"),
        (EXPECTED, "cleared"),
    ]


def test_a_shelved_alarm_is_recorded_and_escalates_when_its_time_is_up():
    watch = Watch()
    for seconds, reason, words in [(100, " ", "Say why"), (1e6, "works", "12 hours")]:
        with pytest.raises(InputError, match=words):
            watch.loop.shelve(watch.now, "s", OVER, seconds, by="Kim", reason=reason)
    watch.loop.shelve(watch.now, "s", OVER, 100, by="Kim", reason="a photo call")
    watch.see(2.5, 110)
    assert watch.story == [("raised", 2), ("escalated", 100)]
    assert [record.is_shelved for record in watch.records[1:]] == [True, False]


def test_a_site_sets_each_conditions_rule():
    own = {"Over Threshold": {"severity": "CRITICAL", "delay": 0}}
    [alarm] = Watch(conditions=own).see(2.5).records
    assert alarm.severity == "critical"
    assert Watch(conditions={"over_threshold": {"enabled": False}}).see(2.5, 9).records == []
    with pytest.raises(ValueError, match="no condition"):
        Watch(conditions={"overfull": {}})


SPELLS = st.tuples(st.sampled_from([None, 0.5, 1.9, 2.5]), st.integers(1, 25), st.booleans())


@given(st.lists(SPELLS, max_size=6))
@example([(2.5, 3, False), (0.5, 14, False), (0.5, 12, True)])
def test_restarts_change_no_record(spells):
    steady, shaken = Watch(), Watch()
    for density, seconds, warns in spells:
        steady.see(density, seconds, warns=warns)
        shaken.see(density, seconds // 2, warns=warns).restart()
        shaken.see(density, seconds - seconds // 2, warns=warns).restart()
    assert shaken.records == steady.records
    assert set(Counter((r.id, r.state) for r in steady.records).values()) <= {1}
    again = AlarmLedger([*steady.records, *reversed(steady.records)])
    assert again.alarms == steady.loop.ledger.alarms
