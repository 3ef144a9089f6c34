import csv
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pedpy
import pyarrow.parquet as pq
import pytest
import shapely

from crowdtwin import InputError, Tracks
from crowdtwin.tracks.io.reading import read_tracks
from crowdtwin.tracks.io.writing import EXTENSIONS, FORMATS, write_tracks

FLOOR = shapely.box(-5, -5, 50, 5) - shapely.box(3, 3, 4, 4)


def walkers(t=None):
    t = 0.4 * np.arange(5, 25) if t is None else t
    xy = [[(1.1 * (s - t[0]), 0.7 * person) for s in t] for person in range(3)]
    return Tracks.from_arrays(np.repeat([3, 5, 8], len(t)), np.tile(t, 3), xy)


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_reads_back_and_is_told_from_its_content(format, tmp_path):
    tracks = walkers()
    assert write_tracks(tracks, tmp_path / "tracks", format=format) == []
    file = read_tracks(tmp_path / "tracks")
    assert file.format == format
    np.testing.assert_array_equal(file.tracks.ids, tracks.ids)
    np.testing.assert_allclose(file.tracks.t, tracks.t, atol=1e-6)
    np.testing.assert_allclose(file.tracks.xy, tracks.xy, atol=1e-6)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_tracks_of_nobody_read_back(extension, tmp_path):
    Tracks.empty().save(tmp_path / f"a{extension}")
    assert len(Tracks.load(tmp_path / f"a{extension}")) == 0


@pytest.mark.parametrize(
    ("format", "load", "load_floor"),
    [
        ("petrack", pedpy.load_trajectory_from_txt, None),
        ("pathfinder", pedpy.load_trajectory_from_pathfinder_csv, None),
        (
            "hdf5",
            pedpy.load_trajectory_from_ped_data_archive_hdf5,
            pedpy.load_walkable_area_from_ped_data_archive_hdf5,
        ),
        (
            "jupedsim",
            pedpy.load_trajectory_from_jupedsim_sqlite,
            pedpy.load_walkable_area_from_jupedsim_sqlite,
        ),
    ],
)
def test_pedpy_loads_what_is_written(format, load, load_floor, tmp_path):
    tracks, path = walkers(np.arange(10, 60) / 25), tmp_path / "tracks"
    tracks.save(path, format=format, floor=FLOOR)
    theirs = load(trajectory_file=path)
    table = theirs.data.sort_values(["id", "frame"])
    assert theirs.frame_rate == 25
    np.testing.assert_array_equal(table.frame, np.tile(np.arange(10, 60), 3))
    np.testing.assert_allclose(table[["x", "y"]], tracks.xy, atol=1e-6)
    if load_floor:
        assert load_floor(trajectory_file=path).polygon.equals(FLOOR)


@pytest.mark.parametrize(
    ("t", "fps"),
    [
        (np.round(np.arange(3000) / 30, 3), 30),
        (np.arange(3000) * 1.001 / 30, 30 / 1.001),
        (np.cumsum([3, 3, 2, 3, 3] * 9) / 7, 7),
        (1.75e9 + 0.4 * np.arange(50), 2.5),
        (np.arange(9) * 3.0, 1 / 3),
    ],
)
def test_the_frame_rate_of_rounded_or_gappy_times_is_found(t, fps, tmp_path):
    tracks = walkers(t)
    assert write_tracks(tracks, tmp_path / "a.h5") == []
    with h5py.File(tmp_path / "a.h5") as file:
        assert file["trajectory"].attrs["fps"] == pytest.approx(fps, rel=1e-5)
    np.testing.assert_allclose(Tracks.load(tmp_path / "a.h5").t, tracks.t, rtol=0, atol=1e-3)


def test_a_lone_row_between_two_frames_goes_to_the_nearest(tmp_path):
    tracks = walkers(np.append(np.arange(200.0), 199.8))
    (note,) = write_tracks(tracks, tmp_path / "a.txt")
    assert "3 of 603 rows" in note
    np.testing.assert_allclose(Tracks.load(tmp_path / "a.txt").xy, tracks.xy, atol=1e-6)


def test_uneven_times_are_interpolated_for_a_format_that_counts_frames(tmp_path):
    t = np.cumsum(np.random.default_rng(0).uniform(0.08, 0.12, 100))
    (note,) = write_tracks(walkers(t), tmp_path / "a.txt")
    back = Tracks.load(tmp_path / "a.txt")
    assert "interpolated" in note
    # A row that misses a frame by under a thousandth of one counts as on it, and is not moved.
    on_frame = np.abs(back.t[:, None] - t).min(axis=1) < 1.1e-4
    errors = np.abs(back.xy[:, 0] - 1.1 * (back.t - t[0]))
    assert errors[~on_frame].max() < 1e-5
    assert errors.max() < 1.3e-4


@pytest.mark.parametrize(("name", "separator"), [("a.csv", ","), ("a.tsv", "\t")])
def test_names_cannot_become_formulas_and_read_back_unchanged(name, separator, tmp_path):
    names = {3: "=1+1", 5: '@a,"b"\tc', 8: "-x"}
    replace(walkers(), names=names).save(tmp_path / name)
    with (tmp_path / name).open(newline="") as file:
        written = {row[0] for row in csv.reader(file, delimiter=separator)}
    assert written == {"id", *(f"'{name}" for name in names.values())}
    assert set(Tracks.load(tmp_path / name).names.values()) == set(names.values())


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(ValueError, match="length"):
        replace(walkers(), t=np.zeros(1)).save(tmp_path / "a.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_unknown_extension_lists_the_known_ones(tmp_path):
    with pytest.raises(InputError, match=r"a\.xlsx.*\.csv.*\.parquet"):
        walkers().save(tmp_path / "a.xlsx")


def test_writing_csv_does_not_import_pandas(tmp_path):
    program = (
        "import sys, crowdtwin; crowdtwin.Tracks.from_arrays([1], [0], [[0.5, 2]]).save('a.csv');"
        "sys.exit('pandas' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert (tmp_path / "a.csv").read_text() == "id,t,x,y\n1,0,0.5,2\n"


def test_parquet_from_pandas_may_hold_timestamps_and_categories(tmp_path):
    tracks = walkers(0.4 * np.arange(9))
    table = tracks.to_dataframe().rename(columns={"id": "Track_ID", "t": "timestamp"})
    table["timestamp"] = pd.Timestamp("2025-03-01", tz="UTC") + pd.to_timedelta(tracks.t, "s")
    table["Track_ID"] = ("p" + table["Track_ID"].astype(str)).astype("category")
    table.to_parquet(tmp_path / "a.parquet")
    back = Tracks.load(tmp_path / "a.parquet")
    assert back.names == {1: "p3", 2: "p5", 3: "p8"}
    np.testing.assert_allclose(back.t, tracks.t, atol=1e-6)


def test_sqlite_rows_whose_position_is_no_number_are_left_out_and_counted(tmp_path):
    walkers().save(tmp_path / "a.sqlite")
    with closing(sqlite3.connect(tmp_path / "a.sqlite")) as database, database:
        database.execute("UPDATE trajectory_data SET pos_x = 'lost' WHERE id = 5")
    file = read_tracks(tmp_path / "a.sqlite")
    assert (set(file.tracks.ids), "20 of 60 rows" in file.notes[0]) == ({3, 8}, True)


def test_a_newer_version_of_a_stored_format_is_refused(tmp_path):
    paths = [tmp_path / name for name in ("a.h5", "a.sqlite", "a.parquet")]
    for path in paths:
        walkers().save(path)
    with h5py.File(paths[0], "r+") as file:
        file.attrs["file_version"] = "2.0.0"
    with closing(sqlite3.connect(paths[1])) as database, database:
        database.execute("UPDATE metadata SET value = '9' WHERE key = 'version'")
    newer = pq.read_table(paths[2]).replace_schema_metadata({"crowdtwin.tracks.version": "2"})
    pq.write_table(newer, paths[2])
    for path in paths:
        with pytest.raises(InputError, match="Update crowdtwin"):
            Tracks.load(path)
