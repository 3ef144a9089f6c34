"""The declared types as arrays, which one kernel interprets whatever they say."""

from typing import NamedTuple

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.models.situated.settings import GOAL, FieldType, SituatedSettings, State
from crowdtwin.crowd.people import Records

LINEAR, CONSTANT, EXPONENTIAL = range(3)
_DIFFUSIONS = {"linear": LINEAR, "constant": CONSTANT, "exponential": EXPONENTIAL}

WALKER = 0
"""The state of people with no declared type, and of those whom a plan has sent somewhere."""

KIND = np.dtype([("range", "f8"), ("diffusion", "i4"), ("sums", "i2"), ("below", "i2")])
STATE = np.dtype([("goal", "f8"), ("leaves_at", "f8"), ("moves", "i8")])
TRIGGER = np.dtype([("state", "i8"), ("field", "i8"), ("threshold", "f8"), ("to", "i8")])
REACTION = np.dtype([("state", "i8"), ("partner", "i8"), ("to", "i8"), ("adjacent", "i8")])


class Tables(NamedTuple):
    """The three matrices are (states, fields)."""

    kinds: Records
    states: Records
    emits: Floats
    weights: Floats
    thresholds: Floats
    """Infinite where a field always counts."""

    triggers: Records
    reactions: Records


def state_names(settings: SituatedSettings) -> list[str]:
    """What each state's number stands for."""
    return [".", *settings.states]


def tabulate(settings: SituatedSettings) -> Tables:
    """Number the fields and states. The walker and its field of personal space come first."""
    space = "_" + max(settings.fields, key=len, default="")
    fields = {space: FieldType(range=2 * settings.cell, composition="sum"), **settings.fields}
    states = {".": State(emit={space: 1}, transport={GOAL: 1, space: -0.1}), **settings.states}
    field, number = list(fields).index, list(states).index

    def matrix(key: str, unset: float) -> Floats:
        rows = [getattr(state, key) for state in states.values()]
        return np.array([[row.get(name, unset) for name in fields] for row in rows], float)

    triggers, reactions = [], []
    for name, state in states.items():
        own, prefix = number(name), name.partition(".")[0] + "."
        triggers += [
            (own, field(r.field), r.threshold, number(prefix + r.to)) for r in state.trigger
        ]
        reactions += [
            (own, number(r.partner), number(prefix + r.to), r.adjacent) for r in state.react
        ]
    kinds = [
        (
            kind.range,
            _DIFFUSIONS[kind.diffusion],
            kind.composition == "sum",
            kind.comparison == "below",
        )
        for kind in fields.values()
    ]
    rows = [
        (
            s.transport.get(GOAL, 0),
            np.inf if s.leaves_at is None else s.leaves_at,
            bool(s.transport),
        )
        for s in states.values()
    ]
    return Tables(
        kinds=np.array(kinds, KIND),
        states=np.array(rows, STATE),
        emits=matrix("emit", 0),
        weights=matrix("transport", 0),
        thresholds=matrix("sensitivity", np.inf),
        triggers=np.array(triggers, TRIGGER),
        reactions=np.array(reactions, REACTION),
    )
