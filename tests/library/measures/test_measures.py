import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin import InputError, Tracks, measures

ROOM = shapely.box(0, 0, 10, 6)


def lattice(spacing, width=10, height=6):
    xs, ys = np.arange(spacing / 2, width, spacing), np.arange(spacing / 2, height, spacing)
    return np.stack(np.meshgrid(xs, ys), -1).reshape(-1, 2)


def moving(start, offset, seconds=10.0, step=0.1):
    t = np.arange(0, seconds, step)
    xy = start[:, None] + np.array([offset(moment) for moment in t])
    return Tracks.from_arrays(np.repeat(np.arange(len(start)), len(t)), np.tile(t, len(start)), xy)


def test_fruin_levels_end_at_their_bounds():
    levels = measures.fruin_level([0, 0.31, 0.32, 0.72, 1.0, 2.17, 2.18, np.nan])
    assert levels.tolist() == [0, 0, 1, 2, 3, 4, 5, -1]


@given(st.floats(0.2, 3), st.floats(0, 90))
def test_a_grid_holds_exactly_the_floor_of_each_cell(cell, angle):
    floor = shapely.affinity.rotate(ROOM - shapely.Point(4, 3).buffer(1.3), angle)
    grid = measures.Grid.over(floor, cell=cell)
    row, column = np.indices(grid.areas.shape)
    x, y = grid.origin[0] + column * cell, grid.origin[1] + row * cell
    exact = shapely.area(shapely.intersection(floor, shapely.box(x, y, x + cell, y + cell)))
    np.testing.assert_allclose(grid.areas, exact, atol=1e-9)
    assert grid.areas.sum() == pytest.approx(floor.area)


def test_an_even_crowd_is_as_dense_at_the_walls_as_in_the_middle():
    assert measures.Grid.over(ROOM).density(lattice(0.5)) == pytest.approx(4.0)


def test_cells_off_the_floor_have_no_density_and_people_off_the_grid_are_left_out():
    grid = measures.Grid.over(ROOM - shapely.box(0, 0, 2, 2), cell=1)
    density = grid.density(np.array([[5.5, 0.5], [10, 6], [-3, 1], [np.nan, 1]]), smoothing=0)
    assert np.isnan(density[:2, :2]).all()
    assert (density[0, 5], density[5, 9], np.nansum(density)) == (1, 1, 2)


def test_a_grid_too_fine_for_the_memory_is_refused():
    with pytest.raises(InputError, match="at most"):
        measures.Grid.over(ROOM, cell=1e-4)


def test_voronoi_density_of_a_lattice_is_exact_in_any_area():
    tracks = moving(lattice(0.5), lambda t: (0, 0), seconds=0.1)
    area = shapely.Point(3.1, 2.7).buffer(0.6)
    assert measures.voronoi_density(tracks, area, ROOM).values == pytest.approx([4.0])


def test_voronoi_density_counts_people_on_one_spot_and_not_those_off_the_floor():
    tracks = Tracks.from_arrays([1, 2, 3], [0, 0, 0], [[1, 1], [1, 1], [20, 1]])
    assert measures.voronoi_density(tracks, ROOM, ROOM).values == pytest.approx([2 / 60])


def test_a_voronoi_cell_does_not_reach_through_a_wall():
    floor = ROOM - shapely.box(4, 0, 4.2, 6)
    (cell,) = measures.voronoi_cells(np.array([[1.0, 1.0]]), floor)
    assert cell.area == pytest.approx(24)


def test_speed_is_not_measured_across_a_gap_or_between_people():
    tracks = Tracks.from_arrays(
        [1, 1, 1, 1, 1, 2],
        [0, 0.4, 0.8, 60, 60.4, 60.8],
        [[x, 0] for x in (0, 0.4, 0.8, 3, 3.2, 9)],
    )
    assert measures.speeds(tracks) == pytest.approx([1, 1, 1, 0.5, 0.5, np.nan], nan_ok=True)


def test_crossings_have_a_time_and_a_direction_and_miss_those_beside_the_line():
    xy = [[-1, 1], [3, 1], [-1, 1], [-1, 5], [1, 5], [-1, 0.5], [0, 0.5], [1, 0.5]]
    tracks = Tracks.from_arrays([1, 1, 1, 2, 2, 3, 3, 3], [0, 4, 8, 0, 1, 1, 2, 3], xy)
    found = measures.crossings(tracks, shapely.LineString([(0, 0), (0, 1), (0, 2)]))
    assert (found.ids.tolist(), found.t.tolist()) == ([1, 3, 1], [1, 2, 7])
    assert found.direction.tolist() == [1, 1, -1]
    assert found.first().ids.tolist() == [1, 3]


def test_flow_leaves_out_stragglers_when_trimmed():
    times = np.array([0, *np.arange(50, 54, 0.5), 200])
    assert measures.flow(times) == pytest.approx(9 / 200)
    assert measures.flow(times, trim=0.1) == pytest.approx(2)
    assert measures.flow(times[:1]) is None


def test_pressure_is_density_times_the_variance_of_a_crowds_sway():
    grid = measures.Grid.over(ROOM)
    amplitude, rate = 0.2, 2 * np.pi / 5
    swaying = moving(lattice(0.4), lambda t: (amplitude * np.sin(rate * t), 0))
    expected = 6.25 * (amplitude * rate) ** 2 / 2
    assert measures.crowd_pressure(swaying, grid)[6, 10] == pytest.approx(expected, rel=0.12)


def test_neither_a_steady_march_nor_a_loose_crowd_has_pressure():
    grid = measures.Grid.over(ROOM)
    marching = moving(lattice(0.4), lambda t: (0.05 * t, 0))
    loose = moving(lattice(1.0), lambda t: (0.2 * np.sin(t), 0))
    assert measures.crowd_pressure(marching, grid).max() < 1e-9
    assert measures.crowd_pressure(loose, grid).max() == 0


def test_evacuation_counts_only_tracks_that_end_at_an_exit():
    xy = [[8, 3], [9.6, 3], [2, 3], [0.4, 3], [5, 3], [5, 3]]
    tracks = Tracks.from_arrays([1, 1, 2, 2, 3, 3], [1.6, 2, 4.6, 5, 0, 0.4], xy)
    exits = [shapely.box(0, 2, 0.2, 4), shapely.box(9.8, 2, 10, 4)]
    result = measures.evacuation(tracks, exits)
    assert (result.t.tolist(), result.exits.tolist()) == ([2, 5], [1, 0])
    assert (result.time(0.6), result.time()) == (5, None)
    assert measures.evacuation(tracks).time() == 5


def test_a_queue_at_the_exit_when_the_recording_stops_has_not_left():
    standing = moving(np.array([[9.6, 3], [9.2, 3], [7, 3]]), lambda t: (0, 0))
    assert len(measures.evacuation(standing, [shapely.box(9.8, 2, 10, 4)]).t) == 0
    assert measures.evacuation(standing).time(0.1) is None


def test_every_measure_takes_tracks_of_nobody():
    nobody, grid = Tracks.empty(), measures.Grid.over(ROOM)
    assert len(measures.classic_density(nobody, ROOM).t) == 0
    assert len(measures.voronoi_density(nobody, ROOM, ROOM).t) == 0
    assert len(measures.mean_speed(nobody, ROOM).t) == 0
    assert len(measures.crossings(nobody, ROOM.exterior).first().t) == 0
    assert grid.density(nobody.xy).max() == measures.crowd_pressure(nobody, grid).max() == 0
    assert measures.evacuation(nobody, [ROOM]).time() is None
