import pytest

from crowdtwin import InputError, Site

ROOMS = "MULTIPOLYGON (((0 0, 10 0, 10 10, 0 10, 0 0)), ((12 0, 20 0, 20 10, 12 10, 12 0)))"
SLIT = (
    "POLYGON ((0 0, 10 0, 10 5, 12 5, 12 0, 20 0, 20 10, 12 10, 12 5.1, 10 5.1, 10 10, 0 10, 0 0))"
)
LEFT, RIGHT = "[[1, 1], [4, 1], [4, 4], [1, 4]]", "[[15, 1], [18, 1], [18, 4], [15, 4]]"
OFF, BESIDE = "[[21.2, 0], [23, 0], [23, 2], [21.2, 2]]", "[[20, 0], [21, 0], [21, 2], [20, 2]]"
BOTH = f"exits: {{a: {{area: {LEFT}}}, b: {{area: {RIGHT}}}}}"


def group(keys):
    return f"crowd: [{{area: {LEFT}, {keys}}}]"


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("exits: {north: {area: POLYGON EMPTY}}", "exits.north.area", "empty"),
        (f"exits: {{north: {{area: {OFF}}}}}", "exits.north", "1.2 m outside"),
        (f"exits: {{north: {{area: {BESIDE}}}}}", "exits.north", "only touches"),
        (f"{BOTH}\n{group('count: 5')}", "exits.b", "unreachable"),
        (f"exits: {{a: {{area: {LEFT}, opens_at: 5, closes_at: 5}}}}", "exits.a", "same time"),
        (f"zones: {{z: {{area: {OFF}}}}}", "zones.z", "outside"),
        (f"{BOTH}\n{group('count: 5, exit: c')}", "crowd.0.exit", "Choose from: a, b"),
        (group("rate: 1, entrance: gate"), "crowd.0.entrance", "no entrance named"),
        (group("count: 100"), "crowd.0.count", "do not fit"),
        (group("count: 2000000"), "crowd", "limit is 1,000,000"),
        (group("speed: 1"), "crowd.0", "no size"),
        (group("rate: 1, start: 9, stop: 3"), "crowd.0", "before"),
        (group("count: 1, speed: 40"), "crowd.0.speed", "at most 10"),
        (group("count: 1, speed: {mean: 1}"), "crowd.0.speed", "`mean` and `sd`"),
        (group("count: 1, delay: -1"), "crowd.0.delay", "too small"),
        (group("count: 1, waypoints: [{position: [16, 5]}]"), "crowd.0.waypoints.0", "unreachable"),
        ("crowd: [{positions: [[5, 5], [5, 14]]}]", "crowd.0.positions", r"\[5, 14\] lies 4.0 m"),
        ("simulation: {model: headwy}", "simulation.model", "Did you mean 'headway'"),
        ("models: {headway: {haste: 2}}", "models.headway.haste", "not known"),
    ],
)
def test_a_site_whose_parts_do_not_fit_is_refused_by_name(text, place, words):
    with pytest.raises(InputError, match=words) as caught:
        Site.from_text(f"floor: {ROOMS}\n{text}")
    assert caught.value.place == place


@pytest.mark.parametrize("floor", [ROOMS, SLIT])
def test_a_group_that_cannot_reach_its_exit_is_refused(floor):
    crowd = f"crowd: [{{area: {LEFT}, count: 5}}, {{positions: [[16, 8]], exit: a}}]"
    with pytest.raises(InputError, match=r"crowd\.1: the exit 'a' is unreachable"):
        Site.from_text(f"floor: {floor}\n{BOTH}\n{crowd}")


def test_a_floor_past_the_limit_is_refused():
    with pytest.raises(InputError, match="limit is 1,000,000 m²"):
        Site.from_text("floor: [[0, 0], [1500, 0], [1500, 1500], [0, 1500]]")
