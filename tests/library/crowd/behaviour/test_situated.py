import numpy as np
import pytest
from shapely import box

from crowdtwin import InputError, Simulation, simulate
from scenarios.examples import at, example
from scenarios.metro import ALIGHTING, TURN, steps_back, turns
from tests.library.crowd.behaviour.floors import ROOM, room

HERE = [2.2, 3.0]


def declared(types, fields, *, floor=ROOM, people=(HERE,)):
    keys = {"types": types, "fields": fields, "groups": {"all": "person"}}
    crowd = {"name": "all", "positions": people}
    return room(crowd, floor=floor, models={"situated": keys}, simulation={"model": "situated"})


def lamps(*positions):
    return {"positions": positions, "states": {"on": {"emit": {"light": 10}}}}


def is_triggered(light, threshold, *positions, floor=ROOM):
    """Whether someone who stands `HERE` perceives enough light to set off for the exit."""
    trigger = {"field": "light", "threshold": threshold, "to": "going"}
    states = {"standing": {"trigger": [trigger]}, "going": {"transport": {"goal": 1}}}
    types = {"lamp": lamps(*positions), "person": {"states": states}}
    return simulate(declared(types, {"light": light}, floor=floor), duration=20, fps=None).finished


@pytest.mark.parametrize(
    ("light", "value"),
    [
        ({}, 5),
        ({"diffusion": "constant"}, 10),
        ({"diffusion": "exponential"}, 10 * np.exp(-1.5)),
        ({"composition": "sum"}, 5 + 6),
    ],
)
def test_a_field_has_the_value_of_its_diffusion_and_composition(light, value):
    other = [0.6, 3.0] if "composition" in light else [5.4, 3.0]
    light, positions = {"range": 4} | light, ([4.2, 3.0], other)
    assert is_triggered(light, value - 0.01, *positions)
    assert not is_triggered(light, value + 0.01, *positions)


def test_a_comparison_can_ask_for_less():
    light = {"range": 4, "comparison": "below"}
    assert is_triggered(light, 5.1, [4.2, 3.0])
    assert not is_triggered(light, 4.9, [4.2, 3.0])


def test_a_field_goes_round_a_wall_and_not_through_it():
    floor = ROOM - box(3.19, 0, 3.21, 5)
    assert not is_triggered({"range": 4}, 0.01, [4.2, 3.0], floor=floor)
    assert is_triggered({"range": 8}, 0.01, [4.2, 3.0], floor=floor)


@pytest.mark.parametrize(("sensitivity", "arrives"), [({}, True), ({"light": 9.9}, False)])
def test_people_follow_a_field_that_they_are_sensitive_to(sensitivity, arrives):
    state = {"transport": {"light": 1}, "sensitivity": sensitivity}
    types = {"lamp": lamps([6.2, 3.0]), "person": {"states": {"drawn": state}}}
    run = Simulation(declared(types, {"light": {"range": 8}}), fps=None)
    run.advance(4)
    assert (np.hypot(*(run.people.xy[0] - [6.2, 3.0])) < 0.6) == arrives


def test_a_reaction_takes_one_partner_and_changes_both():
    ticket = {"free": {"react": [{"partner": "person.waiting", "to": "taken"}]}, "taken": {}}
    waiting = {"react": [{"partner": "ticket.free", "to": "going"}]}
    types = {
        "ticket": {"positions": [[2.6, 3.0]], "states": ticket},
        "person": {"states": {"waiting": waiting, "going": {"transport": {"goal": 1}}}},
    }
    site = declared(types, {}, people=[HERE, [3.0, 3.0]])
    assert simulate(site, duration=20, fps=None).exited == 1


def test_people_keep_to_their_own_speed():
    def seconds(speed):
        site = room({"positions": [[1.0, 3.0]], "speed": speed})
        return simulate(site, model="situated").evacuation_seconds

    assert [seconds(0.5), seconds(1.3)] == pytest.approx([8.5 / 0.5, 8.5 / 1.3], rel=0.08)


@pytest.mark.parametrize("seed", range(10))
def test_in_the_metro_everyone_arrives_and_every_seat_is_taken(seed):
    site = example("metro")
    run = simulate(site, seed=seed, fps=1 / TURN)
    ids, xy = at(run.tracks, 25)
    seats = np.array(site.models["situated"]["types"]["seat"]["positions"])
    assert turns(run.tracks) < 40
    assert sum(run.exit_counts.values()) == ALIGHTING
    assert (ids > ALIGHTING).all()
    assert np.linalg.norm(xy - seats[:, None], axis=2).min(axis=1).max() < 0.05
    assert run.evacuation_seconds == 30


def test_the_penalties_stop_people_stepping_to_and_fro():
    def back(**settings):
        site = example("metro", settings=settings)
        return sum(steps_back(simulate(site, seed=s, fps=1 / TURN).tracks) for s in range(5))

    assert back() < back(step_back_penalty=0, standing_penalty=0) / 4


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"emit": {"ligth": 1}}, r"emit\.ligth.*light"),
        ({"transport": {"__import__('os')": 1}}, "transport"),
        ({"trigger": [{"field": "light", "threshold": 1, "to": "gone"}]}, r"trigger\.0\.to"),
        ({"react": [{"partner": "lamp.on", "to": "idle"}]}, "never agrees"),
    ],
)
def test_a_rule_that_names_what_is_not_declared_is_refused(state, message):
    types = {"lamp": lamps(HERE), "person": {"states": {"idle": state}}}
    with pytest.raises(InputError, match=message):
        Simulation(declared(types, {"light": {"range": 4}}))


def test_a_thing_off_the_floor_is_refused():
    types = {"lamp": lamps([50, 50]), "person": {"states": {"idle": {}}}}
    with pytest.raises(InputError, match=r"types\.lamp\.positions"):
        Simulation(declared(types, {"light": {"range": 4}}))
