"""Outside a service, everything is in the site's own x and y with levels."""

import numpy as np
import pytest
import shapely
from google.protobuf.message import DecodeError
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin.crowd import plan as actions
from crowdtwin.errors import InputError
from crowdtwin.measures.grid import Grid
from crowdtwin.tracks.density_field import DensityField, cells_at
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.density_fields import decode_fields, encode_field
from crowdtwin_services.wire.folding import Folding
from crowdtwin_services.wire.hazards import hazard_sentence
from crowdtwin_services.wire.plans import decode_plan, encode_plan
from crowdtwin_services.wire.tracks import decode_shape, decode_site_view, decode_tracks
from tests.sites import box, hall
from tests.two_levels import mall, mall_keys

SITE = mall()
PLANE, FOLDING, HEADER = SITE.unfolding, Folding([SITE]), pb.Header(site="mall", run=1, t=4)


def at(level, *xy, plane=PLANE):
    return plane.unfold(xy, plane.number(level))


def levels_of(levels):
    return [levels.names[number] for number in levels.numbers]


def copied(message):
    return type(message).FromString(message.SerializeToString())


def step():
    """Two people and two counted cells right above one another, and a deck that is half unseen."""
    xy = np.vstack([at("hall", 3, 4), at("deck", 3, 4), at("stairs", 15, 5)])
    field = DensityField.of(cells_at(xy[:2]), [1, 2], np.zeros((2, 2)), [1, 1])
    return pb.Tracks(
        header=HEADER,
        ids=[1, 2, 3],
        xy=xy.ravel(),
        unseen=PLANE.unfold_shape(shapely.box(6, 0, 11, 10), "deck").wkb,
        field=encode_field(field),
        zones=[pb.ZoneReading(zone="cafe", sight=pb.Sight.SIGHT_SEEN)],
        hazards=[pb.Hazard(kind="turbulence", position=pb.Point(x=xy[1, 0], y=xy[1, 1]))],
    )


def test_a_step_leaves_with_its_levels():
    sent = FOLDING.fold(step())
    assert sent.xy == [3, 4, 3, 4, 15, 5]
    assert levels_of(sent.levels) == ["hall", "deck", "stairs"]
    fields = {on: (f.xy.tolist(), f.total) for on, f in decode_fields(sent.field).items()}
    assert fields == {"hall": ([[3.25, 4.25]], 1), "deck": ([[3.25, 4.25]], 2)}
    [unseen] = sent.unseen_by_level
    assert unseen.level == sent.zones[0].level == "deck"
    for wkb in (unseen.area, sent.unseen):
        assert decode_shape(wkb).equals(shapely.box(6, 0, 11, 10))
    said = "A dense crowd at (3, 4) on Deck is being pushed to and fro."
    assert hazard_sentence(sent.hazards[0]) == hazard_sentence(step().hazards[0], PLANE) == said


def test_a_stored_step_stays_right_when_a_level_is_added_and_another_grows():
    grown = {"hall": {"floor": box(-70, 0, 20, 50), "elevation": 0}}
    roof = {"roof": {"floor": box(0, 0, 90, 90), "elevation": 7}}
    later = mall(levels=roof | mall_keys()["levels"] | grown)
    assert not np.array_equal(at("deck", 3, 4), at("deck", 3, 4, plane=later.unfolding))
    view = decode_site_view(Folding([later]).unfold(FOLDING.fold(step())))
    for xy in (view.xy[:2], view.field.xy[np.argsort(view.field.people)] - 0.25):
        own, regions = later.unfolding.fold(xy)
        assert own.tolist() == [[3, 4], [3, 4]]
        assert [later.unfolding.names[region] for region in regions] == ["hall", "deck"]
    assert later.unfolding.fold_shape(view.unseen)["deck"].equals(shapely.box(6, 0, 11, 10))


def test_a_record_that_does_not_fit_the_levels_is_no_data(caplog):
    renamed = FOLDING.fold(step())
    renamed.levels.names[1] = "gallery"
    for stored in (renamed, pb.Tracks(header=HEADER, ids=[1], xy=[3, 4], zones=step().zones)):
        read = Folding([SITE]).unfold(stored)
        assert read.header == HEADER and not read.ids
        assert decode_shape(read.unseen).equals(SITE.floor)
        assert [zone.sight for zone in read.zones] == [pb.Sight.SIGHT_NO_DATA]
    assert "gallery" in caplog.text


@pytest.mark.parametrize("numbers", [[0], [0, 1, 9]])
def test_levels_that_do_not_match_the_people_are_malformed(numbers):
    stored = FOLDING.fold(step())
    stored.levels.numbers[:] = numbers
    with pytest.raises(DecodeError):
        FOLDING.unfold(stored)


def test_steps_from_before_a_site_had_levels_are_not_mixed_with_later_ones():
    with pytest.raises(InputError, match="no levels from t = 0"):
        decode_tracks([pb.Tracks(ids=[1], xy=[3, 4]), FOLDING.fold(step())])


def test_messages_of_a_site_without_levels_are_not_touched():
    gated = hall(gates={"barrier": {"line": [[5, 0], [5, 8]], "lanes": 4}}).unfolded()
    message = pb.Tracks(header=pb.Header(site="hall"), ids=[1], xy=[3, 4])
    folding, before = Folding([gated, SITE]), copied(message)
    assert folding.unfold(folding.fold(message)) is message and message == before


@given(st.integers(0, 2**32), st.integers(0, 40), st.sampled_from([0.5, 1.5]), st.booleans())
def test_what_a_replica_reads_is_what_was_sent_to_the_last_bit(seed, people, cell, sparse):
    # Far from its origin a level has coarser numbers than it has in the plane.
    site = mall(
        levels=mall_keys()["levels"] | {"far": {"floor": box(900, 0, 920, 9), "elevation": 9}}
    )
    plane, folding, random = site.unfolding, Folding([site]), np.random.default_rng(seed)
    regions = random.integers(0, len(plane.names), people)
    bounds = shapely.bounds([plane.floors[name] for name in plane.names])[regions]
    xy = plane.unfold(bounds[:, :2], regions) + random.uniform(0, 2, (people, 2))
    paths = xy[:, None] + random.normal(0, 9, (people, 3, 2))
    paths[::4] = np.nan
    rows = np.arange(0, people, 3 if sparse else 1)
    paths = paths[rows]
    grid = Grid.over(site.floor, cell=cell)
    steps = random.integers(0, 255, (2, *grid.areas.shape), np.uint8) * (grid.areas > 0)
    outlook = pb.Outlook(
        header=HEADER,
        maps=pb.DensityMaps(
            origin=pb.Point(x=grid.origin[0], y=grid.origin[1]),
            **dict(zip(("rows", "columns"), grid.areas.shape, strict=True)),
            **{"cell": cell, "ahead": [0, 9], "density": steps.tobytes()},
        ),
        start_state=pb.StartState(
            xy=xy.ravel(),
            paths=pb.ForecastPaths(steps=3, xy=paths.ravel(), rows=rows if sparse else None),
            sources=[pb.ArrivalSource(position=pb.Point(x=x, y=y)) for x, y in xy[:3]],
        ),
    )
    for message in (
        pb.CameraTracks(header=HEADER, xy=xy.ravel(), unresolved=b""),
        pb.Tracks(header=HEADER, xy=xy.ravel()),
        pb.Forecast(header=HEADER, origin=xy.ravel()),
        outlook,
    ):
        sent = copied(folding.fold(message))
        assert folding.unfold(copied(sent)).SerializeToString() == message.SerializeToString()
    own = np.reshape(sent.start_state.xy, (-1, 2))
    assert ((own >= bounds[:, :2]) & (own <= bounds[:, :2] + 2)).all()
    assert np.allclose(
        np.reshape(sent.start_state.paths.xy, paths.shape) - own[rows][:, None],
        paths - xy[rows][:, None],
        equal_nan=True,
    )
    assert not sent.HasField("maps")
    for maps in sent.maps_by_level:
        corner = np.array(plane.floors[maps.level].bounds[:2]) - (maps.origin.x, maps.origin.y)
        assert ((corner > -1e-6) & (corner < cell)).all()


def test_the_actions_on_ways_and_levels_survive_their_messages():
    plan = (
        actions.Send(None, "street", via=((1, 2),), level="deck"),
        actions.PostGuide("Ada", (1, 2), "street", level="hall"),
        *(kind("up") for kind in (actions.OpenWay, actions.CloseWay, actions.StopEscalator)),
        actions.RunEscalator("up", "deck"),
        *(actions.SetOneWay("stairs", towards) for towards in ("hall", None)),
        actions.SetLanes("barrier", 0, free=True),
        *(actions.HoldAt("stairs", 30, towards) for towards in ("hall", None)),
    )
    assert decode_plan(copied(encode_plan(plan))) == plan
    with pytest.raises(InputError, match="lanes"):
        decode_plan(pb.Plan(actions=[pb.Action(set_lanes=pb.SetLanes(way="barrier"))]))
