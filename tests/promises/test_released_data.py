"""A data folder that the release e854dfc wrote opens whole, and the loop runs on from it."""

import json
import lzma
import sqlite3
import time
from collections import Counter
from contextlib import closing

import numpy as np
import pytest
import safetensors.numpy

from crowdtwin import Forecaster, Site, Tracks
from crowdtwin.guidance.advice_ledger import OfferState
from crowdtwin.guidance.maddpg.policy import Policy
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin_services.intervention.stored_ledger import read_ledger
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.advice import encode_offer
from crowdtwin_services.wire.start_states import decode_situation
from crowdtwin_services.wire.topics import DEAD_LETTERS, TOPICS
from tests.hand_driven import HandDriven


@pytest.fixture
def site_file(data):
    return data / "released" / "depot.yaml"


@pytest.fixture
def folder(data, tmp_path):
    """The release's folder as if it had just been written, since old tracks expire."""
    file = tmp_path / "crowdtwin-data" / "log.sqlite"
    file.parent.mkdir()
    file.write_bytes(lzma.decompress((data / "released" / "e854dfc-log.sqlite.xz").read_bytes()))
    with closing(sqlite3.connect(file)) as log, log:
        [newest] = log.execute("SELECT max(stamp) FROM records WHERE topic = 'tracks'").fetchone()
        now = time.time_ns()
        log.execute("UPDATE records SET stamp = min(stamp + ?, ?)", (now - newest, now))
    return file.parent


def logged(folder, kind):
    with closing(EmbeddedBus(folder)) as bus:
        return list(Journal(bus).history(kind, "depot"))


def test_every_record_is_read_and_no_field_of_it_is_unknown(folder):
    with closing(sqlite3.connect(folder / "log.sqlite")) as log:
        stored = Counter(topic for [topic] in log.execute("SELECT topic FROM records"))
    for kind, topic in TOPICS.items():
        messages = logged(folder, kind)
        assert len(messages) == stored.pop(topic.name, 0)
        for message in messages:
            size = message.ByteSize()
            message.DiscardUnknownFields()
            assert message.ByteSize() == size
    assert not stored


def test_its_tracks_are_exported_whole(folder, cli, tmp_path):
    assert cli("export", "depot", "-o", "depot.parquet").returncode == 0
    tracks = Tracks.load(tmp_path / "depot.parquet")
    assert (tracks.people, len(tracks)) == (224, 7101)


def test_its_advice_is_listed_as_it_was_stored(folder):
    with closing(EmbeddedBus(folder)) as bus:
        ledger = read_ledger(Journal(bus), "depot")
    [offer] = ledger.offers.values()
    assert offer.state is OfferState.ACCEPTED and ledger.executions[offer.id].accepted
    assert encode_offer("depot", offer) == logged(folder, pb.Advice)[-1]


def test_its_models_load(folder, site_file):
    stored = {event.model: event.version.content for event in logged(folder, pb.ModelEvent)}
    assert Forecaster.from_bytes(stored["forecaster"]).to_bytes() == stored["forecaster"]
    assert Policy.from_bytes(stored["policy"]).to_bytes() == stored["policy"]
    assert (
        SimulatorFit.of(Site.load(site_file), stored["simulator"]).to_bytes() == stored["simulator"]
    )


def test_each_start_state_is_migrated_without_loss(folder):
    outlooks = logged(folder, pb.Outlook)
    assert len(outlooks) == 21
    for outlook in outlooks:
        arrays, situation = safetensors.numpy.load(outlook.situation), decode_situation(outlook)
        stored = json.loads(arrays.pop("json").tobytes())
        for name, array in arrays.items():
            np.testing.assert_array_equal(getattr(situation.state, name), array, strict=True)
        assert situation.fit.to_bytes().decode() == stored["fit"]
        sources = [vars(source) for source in situation.state.sources]
        now = vars(situation.state) | {"sources": sources, "open_exits": sorted(outlook.open_exits)}
        plain = json.dumps({key: now[key] for key in stored["state"]}, default=np.ndarray.tolist)
        assert json.loads(plain) == stored["state"]


def test_a_plan_is_tried_from_one_of_its_outlooks(folder, site_file):
    [execution] = logged(folder, pb.Execution)
    start = {"site": "depot", "run": 1, "t": logged(folder, pb.Advice)[0].offered, "runs": 4}
    with HandDriven(Site.load(site_file), folder) as loop:
        nothing, advised = (
            np.mean(loop.simulation.TryPlan(pb.TryRequest(**start, plan=plan)).person_seconds)
            for plan in (None, execution.plan)
        )
    assert advised < 0.9 * nothing


def test_the_loop_runs_on_with_its_models(folder, site_file, cli, tmp_path):
    listed = json.loads(cli("models", "list", "depot", "--json").stdout)
    assert {name: model["current"] for name, model in listed.items()} == dict.fromkeys(
        ("forecaster", "simulator", "policy"), 1
    ) | {"site": 0}
    # Retraining at the end would take a minute, and show nothing of the release.
    (tmp_path / "depot.yaml").write_text(site_file.read_text() + "advice: {learn: false}\n")
    done = cli("run", "depot.yaml", "--duration", 30, "--speed", 100, "--port", 0)
    assert done.returncode == 0 and "failed" not in done.stderr, done.stderr

    for kind in (pb.Forecast, pb.Outlook):
        assert {m.model_version for m in logged(folder, kind) if m.header.run == 2} == {1}
    assert [execution.header.run for execution in logged(folder, pb.Execution)] == [1, 2]
    with closing(EmbeddedBus(folder)) as bus:
        assert not list(bus.history(DEAD_LETTERS, "depot"))
