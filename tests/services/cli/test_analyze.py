import json

import numpy as np
import pytest
import shapely

from crowdtwin import Tracks


@pytest.fixture(autouse=True)
def walk(tmp_path):
    t = np.arange(0, 12.5, 0.5)
    tracks = Tracks.from_arrays(np.ones(len(t)), t, np.c_[t, np.ones(len(t))])
    tracks.save(tmp_path / "walk.sqlite", floor=shapely.box(0, 0, 10, 2))


def test_a_period_is_reported_on_the_floor_that_the_file_holds(cli, tmp_path):
    done = cli("analyze", "walk.sqlite", "--start", 9, "--animation", "walk.gif", "--json")
    expected = {"people": 1, "seconds": 3, "mean_speed": 1, "rows_off_floor": 4}
    assert json.loads(done.stdout).items() >= expected.items()
    assert "4 of 7 positions lie off the floor" in done.stderr
    assert "walk.sqlite" in (tmp_path / "walk-report.html").read_text(encoding="utf-8")
    assert (tmp_path / "walk.gif").read_bytes().startswith(b"GIF")


def test_an_empty_period_names_the_times_there_are(cli):
    done = cli("analyze", "walk.sqlite", "--start", 99)
    assert done.returncode == 2
    assert "from 0 to 12 s" in done.stderr
