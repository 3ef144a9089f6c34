import threading
from dataclasses import dataclass, field

import pytest

from crowdtwin.errors import UnavailableError
from crowdtwin_services.runtime.bus import consumer
from crowdtwin_services.runtime.bus.consumer import ConsumerSpec
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.bus.kafka.backend import KafkaBus
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.topics import DEAD_LETTERS
from scenarios.waiting import wait_for
from tests.services.runtime.records import ADVICE, message, record, site, stored


@dataclass
class Noting:
    """A stage that notes the times it is handed, and the sites it is built for."""

    trouble: object = lambda t: None
    times: list = field(default_factory=list)
    built: list = field(default_factory=list)

    def build(self, site):
        self.built.append(site.name)
        return self

    def handle(self, messages):
        for each in messages:
            self.trouble(each.header.t)
            self.times.append(each.header.t)


@pytest.fixture
def start(closing):
    def start(bus, stage, names=("hall",), **options):
        node = closing(Node([site(name) for name in names], bus))
        node.consume(ConsumerSpec("noting", [pb.Tracks, pb.Advice], stage.build, **options))
        node.start()
        return node

    return start


def sample(node, name, **labels):
    return node.metrics.registry.get_sample_value(f"crowdtwin_{name}", labels)


def test_what_cannot_be_decoded_or_handled_is_set_aside_and_the_rest_goes_on(bus, start, caplog):
    misfiled = message(pb.Advice, 8, "yard").SerializeToString()
    bad = [record(ADVICE, b"\xff\xff"), record(ADVICE, misfiled), stored(pb.Advice, 0)]
    for each in [stored(pb.Advice, 1), *bad, stored(pb.Advice, 9, "other"), stored(pb.Advice, 2)]:
        bus.publish(each)
    stage = Noting(trouble=lambda t: 1 / t)
    node = start(bus, stage)
    wait_for(lambda: 2 in stage.times)
    assert set(stage.times) == {1, 2}
    letters = list(bus.history(DEAD_LETTERS, "hall"))
    assert [(r.part, r.value) for r in letters] == [("advice", r.value) for r in bad]
    assert sample(node, "dead_letters_total", topic="advice") == 3
    assert "ZeroDivisionError" in caplog.text


def test_a_reader_that_is_behind_sheds_stale_streams_but_no_advice(bus, start, caplog):
    for t in range(3000):
        bus.publish(stored(pb.Advice if t % 1000 == 0 else pb.Tracks, t, age=60))
    stage = Noting()
    node = start(bus, stage)
    wait_for(lambda: {0, 1000, 2000, 2999} <= set(stage.times))
    assert len(stage.times) < 15
    assert sample(node, "stage_skipped_total", stage="noting") == 3000 - len(stage.times)
    assert caplog.text.count("shedding") == 1


def test_a_reader_that_may_not_shed_gets_everything(tmp_path, start):
    bus = EmbeddedBus(tmp_path)
    for t in range(600):
        bus.publish(stored(pb.Tracks, t, age=60))
    stage = Noting()
    start(bus, stage, sheds=False)
    wait_for(lambda: stage.times == list(range(600)))


@pytest.mark.parametrize("shared", [True, False])
def test_a_message_whose_effect_failed_for_want_of_the_log_comes_again(
    bus, start, monkeypatch, shared
):
    monkeypatch.setattr(consumer, "RETRY_SECONDS", 0.01)
    failures = [UnavailableError("The log is down.")] * 2

    def trouble(t):
        if failures:
            raise failures.pop()

    stage = Noting(trouble)
    node = start(bus, stage, shared=shared)
    node.journal.publish(message(pb.Advice, 1))
    node.journal.backlog.wait("hall")
    assert stage.times == [1]
    assert stage.built == ["hall"] * 3
    assert bus.last(DEAD_LETTERS, "hall") is None


def test_after_a_clean_stop_nothing_is_handled_twice(open_bus, start):
    stage = Noting()
    for t in (1, 2):
        node = start(open_bus(), stage)
        node.journal.publish(message(pb.Tracks, t))
        node.journal.backlog.wait("hall")
        node.close()
    assert stage.times == [1, 2]


def test_replicas_share_the_sites_and_build_their_state_anew_when_one_goes(broker, settings, start):
    names = [f"site {number}" for number in range(8)]
    stages = Noting(), Noting()
    first = start(KafkaBus(broker.hosts, settings), stages[0], names)

    def served():
        t = 1 + max([0, *stages[0].times, *stages[1].times])
        for name in names:
            first.journal.publish(message(pb.Advice, t, name))
        wait_for(lambda: sum(stage.times.count(t) for stage in stages) >= len(names))
        return [stage.times.count(t) for stage in stages]

    assert served() == [8, 0]
    second = start(KafkaBus(broker.hosts, settings), stages[1], names)
    wait_for(lambda: all(served()))
    second.close()
    assert served() == [8, 0]
    moved = set(stages[1].built)
    assert 0 < len(moved) < 8
    assert all(stages[0].built.count(name) >= 2 for name in moved)


def test_a_worker_runs_only_the_newest_waiting_job_and_outlives_a_failure(tmp_path, closing):
    node = closing(Node([site()], EmbeddedBus(tmp_path)))
    worker, done = node.worker("outlook"), []
    busy, go_on = threading.Event(), threading.Event()
    node.start()
    worker.submit("hall", lambda: (busy.set(), go_on.wait(60), 1 / 0))
    assert busy.wait(60)
    for number in range(5):
        worker.submit("hall", lambda number=number: done.append(number))
    worker.submit("hall", lambda: done.append("other"), key="other")
    go_on.set()
    node.journal.backlog.wait("hall", jobs=True)
    assert done == [4, "other"]
    assert sample(node, "stage_skipped_total", stage="outlook") == 4
    assert sample(node, "stage_errors_total", stage="outlook") == 1


def test_a_thread_that_fails_stops_the_node(tmp_path, closing):
    node = closing(Node([site()], EmbeddedBus(tmp_path)))
    node.spawn("doomed", lambda: 1 / 0)
    node.start()
    assert node.stop.wait(60)
    assert isinstance(node.failure, ZeroDivisionError)


def test_a_zones_reading_lapses_instead_of_looking_current(tmp_path, closing):
    node = closing(Node([site()], EmbeddedBus(tmp_path)))
    node.metrics.zone_people.labels("hall", "gates").set(4)
    assert sample(node, "zone_people", site="hall", zone="gates") == 4
    node.metrics.zone_people.seconds = 0.05
    wait_for(lambda: sample(node, "zone_people", site="hall", zone="gates") is None)
