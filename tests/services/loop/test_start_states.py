from dataclasses import fields, replace

import numpy as np
import pytest

from crowdtwin import Forecaster, InputError, Parameters, Site, Tracks, simulate
from crowdtwin.twin.live_forecast import live_forecast
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation
from crowdtwin.twin.track_segments import tracks_of
from crowdtwin.vision.view import SiteView
from crowdtwin_services.runtime.bus.interface import MAX_RECORD_BYTES
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.start_states import decode_situation, encode_start_state
from tests.fields import block, counted_step
from tests.sites import box, hall

SITE = hall()
FIT = SimulatorFit(Parameters(speed=0.9, door_flow=1.1), 0.6, 12.0, 0.4, 9.0, 30.0)


def through_the_wire(situation):
    state = situation.state
    outlook = pb.Outlook(
        header=pb.Header(t=state.t),
        open_exits=state.open_exits,
        start_state=encode_start_state(situation),
    )
    return decode_situation(pb.Outlook.FromString(outlook.SerializeToString()))


def assert_same(one, other):
    """Field by field, so that one which is added to the state and not to the message fails."""
    for field in fields(one):
        ours, theirs = getattr(one, field.name), getattr(other, field.name)
        if field.name == "sources":
            for pair in zip(ours, theirs, strict=True):
                assert_same(*pair)
        elif field.name == "field":
            assert_same(ours, theirs)
        elif isinstance(ours, np.ndarray):
            np.testing.assert_array_equal(ours, theirs, field.name, strict=True)
        else:
            assert ours == theirs, field.name


def test_a_start_state_crosses_the_wire_bit_for_bit():
    tracks = simulate(SITE, duration=10, fps=2.5).tracks
    forecast = Forecaster.load().predict(tracks)
    read = Situation.read(SITE, tracks, 10.0, executed=(), fit=FIT, forecast=forecast)
    state = replace(read.state, awaited=np.array([False, True]), vanishing=0.01)
    factors = {"packing": np.array([1.3, 1.0]), "door_flow": np.array([0.7, 1.0])}
    state = replace(state, trends={"": 0.6, "street": 1.1}, **factors)
    assert state.sources and state.paths is not None and state.switching == 0.4
    back = through_the_wire(replace(read, state=state))
    assert_same(state, back.state)
    assert back.fit == FIT


def test_a_start_state_keeps_its_field_so_any_replica_draws_the_same_people():
    steps = [counted_step(0.4 * n, block(8, 2, 12, 6, 3.3, (0.31, 0))) for n in range(8)]
    read = Situation.read(SITE, Tracks.empty(), 2.8, executed=(), fit=FIT, steps=steps)
    back = through_the_wire(read)
    assert_same(read.state, back.state)
    here, there = (each.look_ahead(SITE, runs=2).head_count for each in (read, back))
    assert here[0, 0] > 30 and np.array_equal(here, there)


def test_a_stored_situation_keeps_its_awaited_exits_and_loads_without_them():
    tracks = simulate(SITE, duration=10, fps=2.5).tracks
    read = Situation.read(SITE, tracks, 10.0, executed=(), fit=SimulatorFit.of(SITE))
    waiting = replace(read, state=replace(read.state, awaited=np.array([False, True])))
    assert through_the_wire(waiting).state.awaited[1]

    older = through_the_wire(replace(read, state=replace(read.state, awaited=None)))
    assert older.state.awaited is None
    assert older.look_ahead(SITE, runs=1).exit_counts["east"][0] > 0


def test_an_empty_floor_without_a_forecast_crosses_the_wire():
    read = Situation.read(SITE, Tracks.empty(), 0.0, executed=(), fit=SimulatorFit.of(SITE))
    assert_same(read.state, through_the_wire(read).state)


def test_an_outlook_without_a_start_state_is_refused():
    with pytest.raises(InputError, match="no start state"):
        decode_situation(pb.Outlook())


def test_a_stadium_fits_into_a_record_and_crosses_the_wire_bit_for_bit():
    exits = {f"gate {n}": {"area": box(10 * n + 2, 0, 10 * n + 8, 1)} for n in range(40)}
    site = Site(floor=box(0, 0, 400, 20), exits=exits)
    random, ids = np.random.default_rng(0), np.arange(50_000)
    xy = random.uniform((1, 2), (399, 19), (len(ids), 2))
    steps = [SiteView.whole(0.4 * n, ids, xy - (0, 0.1 * n)) for n in range(3)]
    forecast = live_forecast(Forecaster.load(), site, steps)
    read = Situation.read(site, tracks_of(steps), 0.8, executed=(), fit=FIT, forecast=forecast)
    assert read.state.exit_chances.sum(axis=1).mean() > 0.5
    assert encode_start_state(read).ByteSize() < 0.6 * MAX_RECORD_BYTES
    assert_same(read.state, through_the_wire(read).state)
