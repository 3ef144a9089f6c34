import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin import Parameters, Tracks
from crowdtwin.learning.training_window import CandidateModel
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.model_registry.retraining import attach_retraining
from crowdtwin_services.runtime.model_registry.versions import ModelVersions
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from scenarios.waiting import wait_for
from tests.sites import hall

HEADER = pb.Header(site="hall", run=1, t=10)


def version(number, *, promoted=True, content=b"weights"):
    made = pb.ModelVersion(number=number, promoted=promoted, content=content)
    return pb.ModelEvent(header=HEADER, model="simulator", version=made)


def choice(number, *, pinned, name):
    made = pb.ModelChoice(number=number, pinned=pinned, id=name)
    return pb.ModelEvent(header=HEADER, model="simulator", choice=made)


STORY = [
    version(1, content=b"one"),
    version(2, promoted=False),
    version(3, content=b"three"),
    choice(1, pinned=True, name="back"),
    version(4, content=b"four"),
    choice(1, pinned=False, name="free"),
    version(5, content=b"five"),
]


def test_the_version_in_use_follows_promotions_and_pins():
    in_use = [
        ModelVersions("simulator", STORY[:count]).content(STORY) for count in range(len(STORY) + 1)
    ]
    assert in_use == [b"", b"one", b"one", b"three", b"one", b"one", b"one", b"five"]


@given(st.integers(1, len(STORY)), st.data())
def test_events_that_come_again_change_nothing(count, data):
    again = data.draw(st.lists(st.sampled_from(STORY[:count])))
    once, twice = (
        ModelVersions("simulator", STORY[:count]),
        ModelVersions("simulator", STORY[:count] + again),
    )
    assert (twice.current, twice.pinned) == (once.current, once.pinned)


def test_a_new_version_is_used_without_a_restart(driven):
    loop = driven(hall(rate=0.5))
    loop.play(0.4)
    fit = SimulatorFit(Parameters(name="slow", speed=0.5), 0.5)
    loop.publish(version(1, content=fit.to_bytes()))
    loop.play(4)
    loop.publish(choice(0, pinned=True, name="back"))
    loop.play(4)
    used = [(o.model_version, o.parameters) for o in loop.logged(pb.Outlook)]
    assert used == [(0, "default"), (1, "slow"), (0, "default")]


def retrain_better_then_worse(window):
    assert isinstance(window.tracks, Tracks)
    nice = psutil.Process().nice()
    return CandidateModel(b"tuned", "error", 1.0, 2.0 if window.model else 0.5, f"nice {nice}")


@pytest.fixture
def trainer(tmp_path, monkeypatch, request):
    monkeypatch.syspath_prepend(request.config.rootpath)
    with Node([hall()], EmbeddedBus(tmp_path)) as node:
        trainer = "tests.services.loop.test_retraining:retrain_better_then_worse"
        attach_retraining(node, "simulator", trainer)
        node.start()
        node.journal.publish(pb.Tracks(header=HEADER, ids=[1], xy=[2, 3]))
        yield node


def versions_after(node, *outcomes):
    for name in outcomes:
        node.journal.publish(pb.Outcome(header=HEADER, id=name))
    node.journal.backlog.wait("hall", slow=True)
    events = node.journal.history(pb.ModelEvent, "hall")
    return [(e.version.number, e.version.promoted, e.version.evidence) for e in events]


def test_each_outcome_trains_once_and_a_worse_candidate_is_rejected(trainer):
    assert versions_after(trainer, "a", "a", "b") == [(1, True, "nice 19"), (2, False, "nice 19")]


def test_a_training_that_is_killed_is_done_again(trainer):
    def training():
        children = psutil.Process().children()
        return [child for child in children if "better_then_worse" in " ".join(child.cmdline())]

    trainer.journal.publish(pb.Outcome(header=HEADER, id="a"))
    wait_for(training)[0].kill()
    assert versions_after(trainer) == [(1, True, "nice 19")]
