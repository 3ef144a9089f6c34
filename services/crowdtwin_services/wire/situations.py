"""The `situation` that an outlook carries, so that any replica can try a plan from it.

It is safetensors: the state's arrays, and one of JSON for everything else.
"""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import safetensors.numpy

from crowdtwin.crowd.state import CrowdState, Source
from crowdtwin.errors import InputError
from crowdtwin.site.site import Site
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import decode_plan

FORMAT_VERSION = 1


def encode_situation(situation: Situation) -> bytes:
    """All of a situation but its standing plan, which the outlook shows openly."""
    fields = vars(situation.state)
    arrays = {k: np.ascontiguousarray(v) for k, v in fields.items() if isinstance(v, np.ndarray)}
    rest = {key: value for key, value in fields.items() if key not in arrays}
    rest["open_exits"] = sorted(situation.state.open_exits)
    rest["sources"] = [asdict(source) for source in situation.state.sources]
    stored = {"version": FORMAT_VERSION, "state": rest, "fit": situation.fit.to_bytes().decode()}
    text = json.dumps(stored, default=lambda value: value.tolist())
    return safetensors.numpy.save(arrays | {"json": np.frombuffer(text.encode(), np.uint8)})


def decode_situation(site: Site, outlook: pb.Outlook) -> Situation:
    """The situation that an outlook started from."""
    arrays = safetensors.numpy.load(outlook.situation)
    stored = json.loads(arrays.pop("json").tobytes())
    if stored["version"] != FORMAT_VERSION:
        raise InputError("This outlook is from another version of crowdtwin. Wait for the next.")
    rest = stored["state"]
    rest["open_exits"] = frozenset(rest["open_exits"])
    rest["sources"] = tuple(map(_source, rest["sources"]))
    state = CrowdState(**rest | {name: array.copy() for name, array in arrays.items()})
    return Situation(
        state, decode_plan(outlook.standing), SimulatorFit.of(site, stored["fit"].encode())
    )


def _source(stored: dict[str, Any]) -> Source:
    stored |= {key: tuple(stored[key]) for key in ("position", "velocity")}
    stored["exit_shares"] = np.array(stored["exit_shares"], float)
    return Source(**stored)
