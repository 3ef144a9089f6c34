"""Faults done to a running drill, and the audit of its log afterwards."""

import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import grpc

from crowdtwin.errors import UnavailableError
from crowdtwin.twin.track_segments import latest_segment
from crowdtwin_services.runtime.bus.interface import Record
from crowdtwin_services.runtime.bus.journal import decode
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.topics import DEAD_LETTERS, TOPICS
from crowdtwin_services.wire.tracks import decode_site_view
from scenarios.deployment.priority import hurry_trainings
from scenarios.waiting import wait_for

SITE_FILE, SITE = Path(__file__).with_name("drill.yaml"), "drill"
KEPT = (pb.Advice, pb.Execution, pb.Outcome, pb.ModelEvent, pb.Alarm)
OUTPUTS = {"perception": pb.CameraTracks, "fusion": pb.Forecast, "simulation": pb.Outlook}
GARBAGE = b"\xff not a message"
PATIENCE = 180.0
LESSON_SECONDS = 32.0
"""Unbroken tracks that give a model version. After a fault's gap, a trainer may rightly decline."""

State = pb.AdviceState


class Drill:
    """Acts as the operator, does harm, and remembers what the twin has confirmed."""

    def __init__(self, stack):
        self.stack, self.journal = stack, stack.journal
        self.confirmed = {}
        self._seen, self._injected, self._garbage = set(), set(), 0

    def accept_advice(self):
        def accepted():
            for advice in self.journal.history(pb.Advice, SITE):
                self._accepted = pb.DecideRequest(site=SITE, advice_id=advice.id, accept=True)
                if execution := self._ask("Decide", self._accepted):
                    return execution
            return None

        execution = self._wait(accepted, "advice to accept")
        self.confirmed[execution.id] = execution

    def act(self):
        """Open or close the staff door. That also ends the previous execution's outcome."""
        if len(self.confirmed) == 1:
            self._wait(self._has_lesson, "enough tracks")
        action = pb.Action()
        (action.open_exit if len(self.confirmed) % 2 else action.close_exit).exit = "staff"
        request = pb.PlanRequest(site=SITE, plan=pb.Plan(actions=[action]))
        execution = self._wait(lambda: self._ask("Record", request), "an execution")
        self.confirmed[execution.id] = execution

    def kill(self, *services):
        """Kill services, start them again, and return the seconds until each is live."""
        self._remember()
        programs = {self.stack.programs[name] for name in services}
        for program in programs:
            program.kill()
        began = time.time_ns()
        for program in programs:
            program.start()
        return self._until_live(services, began)

    def restart_broker(self):
        """Kill the broker. Returns the seconds from its return until each service is live."""
        self._remember()
        self.stack.broker.kill()
        self.stack.broker.start()
        return self._until_live(self.stack.programs, time.time_ns())

    def fill_disk(self, disk, seconds):
        """Keep the log's disk full for a while, then free it and see the loop go on."""
        # The embedded log makes room by dropping tracks, which that training needs.
        self._await_first_version()
        self._remember()
        broker, until = self.stack.broker, time.monotonic() + seconds
        disk.fill()
        if broker:
            # Kafka halts on a full disk.
            broker.process.wait(PATIENCE)
        else:
            self.act()
        wait_for(lambda: disk.fill() or time.monotonic() > until, seconds + PATIENCE)
        disk.free()
        if broker:
            broker.start()
        return self._until_live(self.stack.programs, time.time_ns())

    def repeat_everything(self):
        """Deliver the past again, late and backwards, with a record of garbage in each topic."""
        for kind, topic in TOPICS.items():
            past = [r for r in self._records(kind) if r not in self._injected]
            past = past[:5] + past[-5:] if topic.stream else past
            for record in [Record(topic, SITE, GARBAGE, 0), *reversed(past)]:
                again = replace(record, stamp=time.time_ns())
                self._injected.add(again)
                self.journal.bus.publish(again)
        self._garbage += 1
        return self._until_live(self.stack.programs, time.time_ns())

    def audit(self):
        """Wait until all that is due has come, check it, and return how much there is."""
        due = set(list(self.confirmed)[:-1])
        self._wait(lambda: due <= {o.id for o in self._own(pb.Outcome)}, "every outcome")
        self._await_first_version()
        advice, executions, outcomes, events, alarms = map(self._own, KEPT)
        assert self._seen <= {record for kind in KEPT for record in self._records(kind)}
        assert {e.id: e for e in executions if e.id in self.confirmed} == self.confirmed
        assert {e.by for e in executions} == {"ada"}
        assert self._ask("Decide", self._accepted) == self.confirmed[self._accepted.advice_id]
        accepted = [a.id for a in advice if a.state == State.ADVICE_STATE_ACCEPTED]
        assert accepted == [self._accepted.advice_id]
        assert not _twice(e.id for e in executions)
        assert not _twice(o.id for o in outcomes)
        assert not _twice((a.id, a.state == State.ADVICE_STATE_OFFERED) for a in advice)
        assert not _twice((e.model, e.version.number) for e in events)
        assert not _twice((e.model, e.version.cause) for e in events)
        _audit_alarms(alarms)
        steps = [(step.header.run, step.header.t) for step in self._own(pb.Tracks)]
        assert steps == sorted(set(steps)) and steps[-1][0] == 1
        letters = {record.value for record in self.journal.bus.history(DEAD_LETTERS, SITE)}
        assert letters == ({GARBAGE} if self._garbage else set())
        return {"executions": len(executions), "outcomes": len(outcomes), "versions": len(events)}

    def _has_lesson(self):
        steps = latest_segment([decode_site_view(s) for s in self._own(pb.Tracks) if not s.last])
        return bool(steps) and steps[-1].t - steps[0].t > LESSON_SECONDS

    def _await_first_version(self):
        """The training that the first outcome set off must end in a version, whatever struck it."""
        cause = f"outcome {self._accepted.advice_id}"

        def learnt():
            hurry_trainings()
            return any(event.version.cause == cause for event in self._own(pb.ModelEvent))

        self._wait(learnt, "the first outcome's model version")

    def _until_live(self, services, began):
        seconds = {}

        def all_live():
            for name in services:
                if name not in seconds and self._is_live(name, began):
                    seconds[name] = round((time.time_ns() - began) / 1e9, 1)
            return len(seconds) == len(services)

        self._wait(all_live, f"the return of {', '.join(services)}")
        return seconds

    def _is_live(self, name, began):
        """It has put out something about a view of the crowd that was published since `began`."""
        if not self.stack.programs[name].is_healthy():
            return False
        if name == "intervention":
            return self._ask("Decide", self._accepted, timeout=0.5) is not None
        views = self._own(pb.CameraTracks, began)
        if name == "console":
            times = [site["t"] for site in self.stack.console_sites() if site["name"] == SITE]
        else:
            times = [message.header.t for message in self._own(OUTPUTS[name], began)]
        return bool(views) and any(t is not None and t >= views[0].header.t for t in times)

    def _ask(self, method, request, timeout=60.0):
        try:
            return self.stack.call("intervention", method, request, timeout)
        except grpc.RpcError:
            return None

    def _records(self, kind, since=0):
        return list(self.journal.bus.history(TOPICS[kind], SITE, since=since))

    def _own(self, kind, since=0):
        """The messages that the twin itself has published."""
        return [decode(r) for r in self._records(kind, since) if r not in self._injected]

    def _remember(self):
        self._seen.update(record for kind in KEPT for record in self._records(kind))

    def _wait(self, condition, what):
        def patient():
            try:
                # Each look costs the services under test some of the processor.
                return condition() or time.sleep(0.2)
            except UnavailableError:
                return None

        return wait_for(patient, PATIENCE, what)


def _audit_alarms(alarms):
    """Each enters a state once, and none is raised while another of its kind is open."""
    assert any(alarm.subject == "gate" for alarm in alarms)
    assert not _twice((alarm.id, alarm.state) for alarm in alarms)
    open_ids = {}
    for alarm in alarms:
        key = alarm.condition, alarm.subject
        is_new = alarm.state == pb.AlarmState.ALARM_STATE_RAISED
        assert open_ids.get(key) == (None if is_new else alarm.id), alarm
        open_ids[key] = None if alarm.state == pb.AlarmState.ALARM_STATE_CLEARED else alarm.id


def _twice(keys):
    return [key for key, count in Counter(keys).items() if count > 1]
