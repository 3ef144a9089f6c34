import json

import pytest

BARE = "".join(f"{p} {frame} {frame * 8} {p * 100} 170\n" for p in (1, 2) for frame in range(17))


@pytest.fixture(autouse=True)
def corridor(tmp_path):
    (tmp_path / "run.txt").write_text(BARE)


def test_a_file_in_centimetres_and_frames_becomes_metres_and_seconds(cli, tmp_path):
    done = cli("convert", "run.txt", "a.csv", "--fps", 16, "--unit", "cm", "--rate", 2, "--json")
    assert json.loads(done.stdout).items() >= {"people": 2, "rows": 6, "from": "petrack"}.items()
    assert (tmp_path / "a.csv").read_text().startswith("id,t,x,y\n1,0,0,1\n1,0.5,0.64,1\n")


def test_a_missing_unit_names_the_flag_and_writes_nothing(cli, tmp_path):
    done = cli("convert", "run.txt", "a.csv", "--fps", 16)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("run.txt: ")
    assert "--unit cm" in done.stderr
    assert not (tmp_path / "a.csv").exists()


def test_the_file_being_read_is_never_overwritten(cli, tmp_path):
    assert cli("convert", "run.txt", "./run.txt", "--fps", 16, "--unit", "cm").returncode == 2
    assert (tmp_path / "run.txt").read_text() == BARE
