import numpy as np
import pedpy
import pytest

from crowdtwin import Tracks
from crowdtwin.site.cameras import Camera
from crowdtwin.tracks.io.reading import read_tracks


@pytest.mark.parametrize(
    ("name", "format", "loader"),
    [
        ("formats/00_01a.h5", "hdf5", pedpy.load_trajectory_from_ped_data_archive_hdf5),
        ("formats/trajectories.sqlite", "jupedsim", pedpy.load_trajectory_from_jupedsim_sqlite),
        ("formats/pathfinder.csv", "pathfinder", pedpy.load_trajectory_from_pathfinder_csv),
        ("corridors/bottleneck-040_c_56.txt", "petrack", pedpy.load_trajectory_from_txt),
    ],
)
def test_a_real_file_reads_as_it_does_in_pedpy(name, format, loader, data):
    file, theirs = read_tracks(data / name), loader(trajectory_file=data / name)
    table = theirs.data.sort_values(["id", "frame"])
    assert (file.format, file.notes) == (format, ())
    np.testing.assert_array_equal(file.tracks.ids, table.id)
    np.testing.assert_array_equal(np.rint(file.tracks.t * theirs.frame_rate), table.frame)
    np.testing.assert_allclose(file.tracks.xy, table[["x", "y"]], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "options", "people", "first"),
    [
        ("eth-ucy/biwi_eth.txt", {}, 360, (31.2, 8.46, 3.59)),
        ("eth-ucy/eth_obsmat.txt", {}, 360, (52.0, 8.4568, 3.5881)),
        ("corridors/uo-050-180-180.txt", {"fps": 16, "unit": "cm"}, 61, (2.6875, 0.7904, 7.7401)),
        ("formats/n34_cam2.csv", {"fps": 25}, 71, (40.4, 0.2223, -0.1050)),
    ],
)
def test_a_file_that_states_little_comes_out_in_metres_and_seconds(
    name, options, people, first, data
):
    tracks = Tracks.load(data / name, **options)
    assert tracks.people == people
    assert (tracks.t[0], *tracks.xy[0]) == pytest.approx(first, abs=1e-4)


def test_annotated_boxes_land_where_the_published_calibration_puts_them(data, tmp_path):
    matches = {
        (60, 200): (-5.91, 6.34),
        (720, 140): (9.49, -8.28),
        (740, 330): (-8.79, -14.13),
        (200, 540): (-19.32, -10.53),
        (400, 300): (-9.88, -7.68),
    }
    points = [{"pixel": pixel, "floor": floor} for pixel, floor in matches.items()]
    truth = np.loadtxt(data / "pets/truth.csv", delimiter=",", skiprows=1)
    truth[:, 0] += 1
    np.savetxt(tmp_path / "gt.txt", truth[:, :6], "%g", ",")
    ours = Tracks.load(tmp_path / "gt.txt", camera=Camera(source="a.avi", fps=7, points=points))
    published = Tracks.load(data / "pets/truth.csv", fps=7)
    np.testing.assert_allclose(ours.t, published.t)
    assert np.median(np.hypot(*(ours.xy - published.xy).T)) < 0.1
