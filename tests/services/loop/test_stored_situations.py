from dataclasses import replace

import numpy as np
import safetensors.numpy

from crowdtwin import simulate
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.situations import decode_situation, encode_situation
from tests.sites import hall


def test_a_stored_situation_keeps_its_awaited_exits_and_loads_without_them():
    site = hall()
    tracks = simulate(site, duration=10, fps=2.5).tracks
    read = Situation.read(site, tracks, 10.0, executed=(), fit=SimulatorFit.of(site))
    waiting = replace(read, state=replace(read.state, awaited=np.array([False, True])))
    stored = encode_situation(waiting)
    assert decode_situation(site, pb.Outlook(situation=stored)).state.awaited[1]

    arrays = safetensors.numpy.load(stored)
    del arrays["awaited"]
    older = decode_situation(site, pb.Outlook(situation=safetensors.numpy.save(arrays)))
    assert older.look_ahead(site, runs=1).exit_counts["east"][0] > 0
