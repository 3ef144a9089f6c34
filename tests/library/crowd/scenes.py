"""Sites that several tests of the simulator use."""

from shapely import box

from crowdtwin import Site

WEST, EAST, NORTH = box(0, 4, 1, 6), box(19.5, 4.5, 20, 5.5), box(4, 9.5, 6, 10)


def hall(*crowd, north=None, east=None, **more):
    """20 × 10 m, entered in the west, with a door of 1 m in the east and a closed one north."""
    return Site(
        floor=box(0, 0, 20, 10),
        exits={
            "east": {"area": EAST} | (east or {}),
            "north": {"area": NORTH} | ({"open": False} if north is None else north),
        },
        entrances={"west": {"area": WEST}},
        zones={"door": {"area": box(16, 3, 20, 7)}, "middle": {"area": box(10, 0, 16, 10)}},
        crowd=crowd,
        **more,
    )


def finish(simulation, limit=400):
    while not simulation.finished and simulation.time < limit:
        simulation.advance(2)
    assert simulation.finished
    return simulation
