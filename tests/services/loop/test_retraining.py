import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin import Parameters, Tracks
from crowdtwin.learning.promotion import Comparison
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


def retrain(window):
    """Better at first, and then worse."""
    assert isinstance(window.tracks, Tracks)
    nice = psutil.Process().nice()
    comparison = Comparison("error", 1.0, 2.0 if window.model else 0.5, margin=0.1)
    return CandidateModel(b"tuned", comparison, f"nice {nice}")


def review(window):
    """The shipped version does better on people who stand at x = 9."""
    assert (window.model, window.earlier) == (b"tuned", b"")
    return Comparison("error", 1.0, 0.5 if window.tracks.xy[:, 0].min() == 9 else 0.95, margin=0.1)


@pytest.fixture
def trainer(tmp_path, monkeypatch, request):
    monkeypatch.syspath_prepend(request.config.rootpath)
    with Node([hall()], EmbeddedBus(tmp_path)) as node:
        trainer = "tests.services.loop.test_retraining"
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


@pytest.mark.parametrize(
    ("x", "pinned", "is_rolled_back"), [(9, False, True), (2, False, False), (9, True, False)]
)
def test_a_promoted_version_that_does_worse_on_later_tracks_is_rolled_back(
    trainer, x, pinned, is_rolled_back
):
    versions_after(trainer, "a")
    if pinned:
        trainer.journal.publish(choice(1, pinned=True, name="keep"))
    for seconds in range(1, 61):
        later = pb.Header(site="hall", run=HEADER.run, t=HEADER.t + seconds)
        trainer.journal.publish(pb.Tracks(header=later, ids=[1], xy=[x, 3]))
    trainer.journal.publish(pb.Outcome(header=later, id="b"))
    trainer.journal.backlog.wait("hall", slow=True)
    versions = ModelVersions("simulator", trainer.journal.history(pb.ModelEvent, "hall"))
    assert versions.by_number[2].parent == (0 if is_rolled_back else 1)
    assert ("did worse than version 0" in versions.rolled_back.get(1, "")) == is_rolled_back


def test_a_training_that_is_killed_is_done_again(trainer):
    def training():
        children = psutil.Process().children()
        return [
            child for child in children if "test_retraining:retrain" in " ".join(child.cmdline())
        ]

    trainer.journal.publish(pb.Outcome(header=HEADER, id="a"))
    wait_for(training)[0].kill()
    assert versions_after(trainer) == [(1, True, "nice 19")]
