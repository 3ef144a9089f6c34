"""Field types and agent types, as the site file declares them."""

from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from crowdtwin.errors import InputError
from crowdtwin.site.checks import require_name
from crowdtwin.site.section import BadKey, Section
from crowdtwin.site.shapes import Area

GOAL = "goal"
"""The one field that is always there: it rises by 1 with each metre towards a person's goal."""

Weight = Annotated[float, Field(ge=-1e6, le=1e6)]
Intensity = Annotated[float, Field(gt=0, le=1e6)]


class FieldType(Section):
    """A signal that agents emit and perceive. It spreads along links, so never through a wall."""

    range: float = Field(ge=0, le=1000)
    """Metres that it spreads. With 0 it stays on the emitter's site."""

    diffusion: Literal["linear", "constant", "exponential"] = "linear"
    """How it weakens: evenly to 0 at `range`, not at all, or to 5 % at `range`."""

    composition: Literal["max", "sum"] = "max"
    """How several emissions at one site combine."""

    comparison: Literal["at_least", "below"] = "at_least"
    """How a value must stand to a threshold to pass it."""


class Trigger(Section):
    """A change of state on perceiving a field."""

    field: str
    """The field, as it is at the agent's own site."""

    threshold: Weight
    """The value that it must pass, by the field's `comparison`."""

    to: str
    """The new state."""


class Reaction(Section):
    """A change of state by two agents at once. Each needs a reaction that names the other."""

    partner: str
    """The other agent, as `TYPE.STATE`."""

    to: str
    """The new state."""

    adjacent: bool = True
    """Whether the other may be on a neighbouring site. If not, both must be on the same one."""


class State(Section):
    """What an agent does in one state. Each turn it triggers, or else reacts, or else moves."""

    emit: dict[str, Intensity] = Field(default_factory=dict)
    """The fields that it emits, with their intensity at its own site."""

    transport: dict[str, Weight] = Field(default_factory=dict)
    """The weight of each field in choosing the next site: attractive if positive. `goal` leads to
    the person's waypoint or exit. Unset: it stays where it is."""

    sensitivity: dict[str, Weight] = Field(default_factory=dict)
    """Thresholds that fields must pass to count in `transport`."""

    trigger: tuple[Trigger, ...] = ()
    """The first of these that applies is carried out."""

    react: tuple[Reaction, ...] = ()
    """The first of these that finds a partner is carried out."""

    leaves_at: float | None = Field(None, ge=0)
    """Seconds from which people in this state are gone, as with a train that departs."""


class AgentType(Section):
    """A kind of person or, with `positions` or `area`, of fixed thing. Things block no site."""

    states: dict[str, State] = Field(min_length=1, max_length=100)
    """Its states, by name. It starts in the first."""

    positions: tuple[tuple[float, float], ...] = ()
    """One thing stands at the site nearest to each `[x, y]`."""

    area: Area | None = None
    """One thing stands at each site in this area."""

    @property
    def is_fixed(self) -> bool:
        """Whether these agents are things rather than people."""
        return bool(self.positions) or self.area is not None


class SituatedSettings(Section):
    """The agents and their fields. People of no declared type walk to their exit."""

    cell: float = Field(0.4, ge=0.4, le=1)
    """Metres between sites."""

    turn: float = Field(0.25, ge=0.1, le=5)
    """Seconds of one turn."""

    paced: bool = True
    """Whether people keep to their free speed, leave a time gap, and squeeze past each other
    head-on. If not, they take a step each turn."""

    step_back_penalty: float = Field(0.5, ge=0, le=1e6)
    """Utility lost by going back to the site of the turn before."""

    standing_penalty: float = Field(0.3, ge=0, le=1e6)
    """Utility lost by staying for a second turn."""

    fields: dict[str, FieldType] = Field(default_factory=dict, max_length=32)
    """The field types, by name."""

    types: dict[str, AgentType] = Field(default_factory=dict, max_length=100)
    """The agent types, by name."""

    groups: dict[str, str] = Field(default_factory=dict)
    """What the people of each named group start as: `TYPE`, or `TYPE.STATE`."""

    @property
    def states(self) -> dict[str, State]:
        """Every state, by `TYPE.STATE`."""
        return {
            f"{name}.{state}": rules
            for name, kind in self.types.items()
            for state, rules in kind.states.items()
        }

    @model_validator(mode="after")
    def _names_are_declared(self) -> Self:
        if GOAL in self.fields:
            raise BadKey(f"fields.{GOAL}", "this field is built in. Give yours another name.")
        for name, kind in self.types.items():
            if any("." in word for word in (name, *kind.states)):
                raise BadKey(f"types.{name}", "a type or state has a dot in its name. Rename it.")
            for state in kind.states:
                self._check_state(name, state)
        people = [name for name, kind in self.types.items() if not kind.is_fixed]
        people += [f"{name}.{state}" for name in people for state in self.types[name].states]
        for group, start in self.groups.items():
            _require(start, people, "type or state of people", f"groups.{group}")
        return self

    def _check_state(self, name: str, state: str) -> None:
        kind, place, states = self.types[name], f"types.{name}.states.{state}", self.states
        rules = kind.states[state]
        if kind.is_fixed and (rules.transport or rules.leaves_at is not None):
            raise BadKey(place, "things stay where they are. Remove `transport` and `leaves_at`.")
        for key, built_in in (("emit", ()), ("sensitivity", ()), ("transport", (GOAL,))):
            for field in getattr(rules, key):
                _require(field, [*self.fields, *built_in], "field", f"{place}.{key}.{field}")
        for index, trigger in enumerate(rules.trigger):
            _require(trigger.field, self.fields, "field", f"{place}.trigger.{index}.field")
            _require(trigger.to, kind.states, "state", f"{place}.trigger.{index}.to")
        for index, reaction in enumerate(rules.react):
            _require(reaction.partner, states, "state", f"{place}.react.{index}.partner")
            _require(reaction.to, kind.states, "state", f"{place}.react.{index}.to")
            if f"{name}.{state}" not in (back.partner for back in states[reaction.partner].react):
                raise BadKey(
                    f"{place}.react.{index}",
                    f"{reaction.partner} never agrees to this. Give it a reaction whose partner "
                    f"is {name}.{state}.",
                )


def _require(name: str, known: Collection[str], kind: str, key: str) -> None:
    try:
        require_name(name, known, kind)
    except InputError as error:
        raise BadKey(key, error.problem) from None
