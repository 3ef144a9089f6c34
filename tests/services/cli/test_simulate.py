import json
from pathlib import Path

import numpy as np
import pytest

from crowdtwin import Site, Tracks, simulate
from tests.sites import box, write_hall

EXAMPLES = Path(__file__).parents[3] / "examples"
ROOM = EXAMPLES / "room.yaml"


def test_simulate_writes_the_tracks_that_the_library_gives_without_heavy_imports(cli, tmp_path):
    flags = ["-o", "out.csv", "--seed", 3, "--fps", 5, "--parameters", "cautious", "--json"]
    done = cli("simulate", ROOM, *flags, env={"PYTHONPROFILEIMPORTTIME": "1"})
    result = json.loads(done.stdout)
    expected = simulate(Site.load(ROOM), seed=3, fps=5, parameters="cautious")
    assert (result["people"], result["exited"], result["parameters"]) == (120, 120, "cautious")
    assert result["simulated_seconds"] == expected.simulated_seconds
    assert result["wall_seconds"] > 0
    np.testing.assert_allclose(Tracks.load(tmp_path / "out.csv").xy, expected.tracks.xy, atol=1e-3)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numba" in imported
    assert not imported & {"torch", "pandas", "matplotlib"}


def test_several_runs_give_percentiles_and_a_report(cli, tmp_path):
    done = cli("simulate", EXAMPLES / "theatre.yaml", "--runs", 3, "--report", "r.html", "--json")
    result = json.loads(done.stdout)
    spread = result["percentiles"]["evacuation_seconds"]
    assert result["unfinished_runs"] == 0
    assert spread["p5"] < spread["p50"] < spread["p95"]
    assert "cautious parameters, seeds 0 to 2" in (tmp_path / "r.html").read_text("utf-8")


def test_compare_finds_that_a_second_door_is_quicker(cli):
    done = cli("compare", ROOM, EXAMPLES / "room-two-doors.yaml", "--runs", 4, "--json")
    found = json.loads(done.stdout)["differences"]
    assert found["evacuation_seconds"]["high"] < -10
    assert not found["exited"]["clear"]


def test_a_run_that_cannot_finish_says_why(cli, tmp_path):
    (tmp_path / "shut.yaml").write_text("floor: [[0,0],[5,0],[5,5]]\ncrowd: [{positions: [[4,1]]}]")
    done = cli("simulate", "shut.yaml")
    assert done.returncode == 0
    assert "0 of 1 people left" in done.stdout
    assert "cannot get to an open exit" in done.stderr


def test_people_who_are_shut_in_and_an_ignored_date_are_both_named(cli, tmp_path):
    write_hall(tmp_path, exits={"east": {"area": box(12.5, 3.6, 13, 4.4), "opens_at": 1.9e9}})
    done = cli("simulate", "hall.yaml", "--duration", 30)
    assert "People were inside with no open exit for 30 s" in done.stdout
    assert "hall.yaml, exits.east.opens_at is ignored" in done.stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--duration", "-1"], "--duration"),
        (["--model", "nope"], "no model named 'nope'"),
        (["-o", "out.xyz"], "out.xyz"),
    ],
)
def test_a_wrong_flag_exits_2_with_one_message(cli, flags, words):
    done = cli("simulate", ROOM, *flags)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert words in done.stderr
