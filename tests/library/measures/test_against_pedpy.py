"""The measures beside PedPy's, on real runs that each library reads for itself."""

import numpy as np
import pedpy
import pytest
import shapely

from crowdtwin import Tracks, measures

RUNS = {
    "corridor": {
        "file": "corridors/uo-180-180-120.txt",
        "fps": 16,
        "unit": "cm",
        "floor": shapely.box(-3, -9, 5, 9)
        - shapely.box(-2, -3.5, -0.15, 3.5)
        - shapely.box(1.95, -3.5, 4, 3.5),
        "area": shapely.box(0, -2, 1.8, 2),
        "line": [(-1, 0), (3, 0)],
    },
    "bottleneck": {
        "file": "corridors/bottleneck-040_c_56.txt",
        "fps": 25,
        "unit": "m",
        "floor": shapely.box(-3.5, -3, 3.5, 8)
        - shapely.box(-3, -1.1, -0.26, -0.16)
        - shapely.box(0.26, -1.1, 3, -0.16),
        "area": shapely.box(-0.4, 0.5, 0.4, 1.3),
        "line": [(0.6, 0), (-0.6, 0)],
    },
}


@pytest.fixture(scope="module", params=RUNS)
def run(request, data):
    run = RUNS[request.param]
    unit = pedpy.TrajectoryUnit.CENTIMETER if run["unit"] == "cm" else pedpy.TrajectoryUnit.METER
    return run | {
        "ours": Tracks.load(data / run["file"], fps=run["fps"], unit=run["unit"]),
        "theirs": pedpy.load_trajectory(
            trajectory_file=data / run["file"], default_frame_rate=run["fps"], default_unit=unit
        ),
    }


def frames_of(t, run):
    return np.rint(t * run["fps"]).astype(int)


def every_four_seconds(run):
    ours, table = run["ours"], run["theirs"].data
    every = 4 * run["fps"]
    sparse = table[table.frame % every == 0][["id", "frame", "x", "y"]]
    return (
        ours.select(frames_of(ours.t, run) % every == 0),
        pedpy.TrajectoryData(data=sparse, frame_rate=run["fps"]),
    )


def by_frame(table, column):
    return (table.set_index("frame") if "frame" in table else table)[column]


def test_classic_density_is_pedpys(run):
    ours = measures.classic_density(run["ours"], run["area"])
    theirs = pedpy.compute_classic_density(
        traj_data=run["theirs"], measurement_area=pedpy.MeasurementArea(run["area"])
    )
    assert ours.values.max() > 2
    assert ours.values == pytest.approx(by_frame(theirs, "density")[frames_of(ours.t, run)].values)


@pytest.mark.parametrize("radius", [None, 1.0])
def test_voronoi_density_is_pedpys(run, radius):
    tracks, trajectories = every_four_seconds(run)
    ours = measures.voronoi_density(tracks, run["area"], run["floor"], radius=radius)
    cells = pedpy.compute_individual_voronoi_polygons(
        traj_data=trajectories,
        walkable_area=pedpy.WalkableArea(run["floor"]),
        cut_off=radius and pedpy.Cutoff(radius=radius, quad_segments=3),
    )
    theirs, _ = pedpy.compute_voronoi_density(
        individual_voronoi_data=cells, measurement_area=pedpy.MeasurementArea(run["area"])
    )
    expected = by_frame(theirs, "density")[frames_of(ours.t, run)].values
    assert ours.values.max() > 2
    assert ours.values == pytest.approx(expected, abs=1e-4)


def test_grid_density_is_pedpys(run):
    tracks, trajectories = every_four_seconds(run)
    floor = shapely.box(-4.00001, -9.00001, 4.99999, 8.99999)
    profiles = pedpy.compute_density_profile(
        data=trajectories.data,
        walkable_area=pedpy.WalkableArea(floor),
        grid_size=1.0,
        density_method=pedpy.DensityMethod.CLASSIC,
    )
    grid = measures.Grid.over(floor, cell=1.0)
    for moment, profile in zip(np.unique(tracks.t), profiles, strict=True):
        ours = grid.density(tracks.xy[tracks.t == moment], smoothing=0)
        assert ours == pytest.approx(profile[::-1])


def test_speeds_are_pedpys(run):
    tracks = run["ours"]
    theirs = pedpy.compute_individual_speed(traj_data=run["theirs"], frame_step=5)
    ours = tracks.to_dataframe().assign(
        frame=frames_of(tracks.t, run), ours=measures.speeds(tracks, window=5 / run["fps"])
    )
    both = ours.merge(theirs, on=["id", "frame"])
    assert len(both) > 0.9 * len(tracks)
    np.testing.assert_allclose(both.ours, both.speed, atol=1e-9)


def test_mean_speed_is_pedpys(run):
    ours = measures.mean_speed(run["ours"], run["area"], window=5 / run["fps"])
    each = pedpy.compute_individual_speed(
        traj_data=run["theirs"],
        frame_step=5,
        speed_calculation=pedpy.SpeedCalculation.BORDER_SINGLE_SIDED,
    )
    theirs = pedpy.compute_mean_speed_per_frame(
        traj_data=run["theirs"],
        individual_speed=each,
        measurement_area=pedpy.MeasurementArea(run["area"]),
    )
    expected = by_frame(theirs, "speed")[frames_of(ours.t, run)].values
    # PedPy gives an empty area the speed 0, and looks only ahead in the first frames of a track.
    assert np.nan_to_num(ours.values)[5:] == pytest.approx(expected[5:], abs=1e-9)


def test_crossings_are_within_a_frame_of_pedpys(run):
    ours = measures.crossings(run["ours"], shapely.LineString(run["line"])).first()
    _, theirs = pedpy.compute_n_t(
        traj_data=run["theirs"], measurement_line=pedpy.MeasurementLine(run["line"])
    )
    assert sorted(ours.ids) == sorted(theirs.id)
    late = theirs.set_index("id").frame[ours.ids].values - ours.t * run["fps"]
    assert late.min() > -1e-6
    assert late.max() < 1 + 1e-6


def test_the_bottleneck_has_its_published_flow(data):
    tracks = Tracks.load(data / RUNS["bottleneck"]["file"])
    passed = measures.crossings(tracks, shapely.LineString([(0.6, 0), (-0.6, 0)])).first()
    assert measures.flow(passed.t) == pytest.approx(1.15, abs=0.01)
