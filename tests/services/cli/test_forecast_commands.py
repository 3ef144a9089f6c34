import json

import numpy as np
import pytest
from typer.testing import CliRunner

from crowdtwin import InputError
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin_services.cli.app import build_app
from tests.library.forecast.walks import round_a_corner, strolls, tracks_of


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in this process, which has torch loaded already, and gives its JSON."""
    monkeypatch.chdir(tmp_path)

    def invoke(line):
        result = CliRunner().invoke(build_app(), [*line.split(), "--json"], catch_exceptions=False)
        return json.loads(result.stdout)

    return invoke


def test_forecast_writes_twelve_steps_for_everyone_at_each_step(cli, tmp_path):
    tracks = tracks_of(strolls(3, 9))
    tracks.save(tmp_path / "in.csv")
    done = cli("forecast", "in.csv", "-o", "out.csv", "--samples", 20, "--json")
    assert json.loads(done.stdout) == {"forecasts": 27, "people": 3, "rows": 27 * 12 * 21}
    rows = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert rows.dtype.names == ("id", "t", "step", "sample", "x", "y")
    last, expected = rows[(rows["t"] == 3.2) & (rows["id"] == 2)], Forecaster.load().predict(tracks)
    for sample, path in ((0, expected.best[1]), (1, expected.modes[1, 0])):
        written = last[last["sample"] == sample]
        assert written["step"].tolist() == list(range(1, 13))
        assert np.allclose(np.column_stack([written["x"], written["y"]]), path, atol=2e-3)


def test_forecast_learns_from_earlier_people_unless_told_not_to(run, tmp_path):
    round_a_corner(6).save(tmp_path / "in.csv")
    northwards = []
    for flag in ("", "--no-habits"):
        run(f"forecast in.csv -o out.csv {flag}")
        person, t, step, _, _, y = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1).T
        northwards += y[(person == 5) & np.isclose(t, 46.4) & (step == 12)].tolist()
    assert northwards[0] > 2 > northwards[1]


def test_forecast_keeps_ids_that_are_text(run, tmp_path):
    (tmp_path / "in.csv").write_text("id,t,x,y\nann,0,0,0\nann,0.4,0.5,0\n")
    assert run("forecast in.csv -o out.csv")["rows"] == 24
    assert (tmp_path / "out.csv").read_text().splitlines()[1].startswith('"ann",0,1,0,')


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("forecast in.csv -o out.h5", "End the name in .csv"),
        ("forecast in.csv -o in.csv", "overwrite the tracks"),
        ("forecast in.csv -o out.csv --weights in.csv", "not a crowdtwin forecaster"),
        ("train forecast in.csv", "nothing to learn from"),
        ("train forecast in.csv -o in.csv", "Choose another -o"),
        ("train forecast in.csv --from-scratch --weights w", "Drop one"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(run, tmp_path, line, message):
    tracks_of(strolls(2, 8)).save(tmp_path / "in.csv")
    before = (tmp_path / "in.csv").read_bytes()
    with pytest.raises(InputError, match=message):
        run(line)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_train_forecast_improves_on_later_tracks_and_forecast_uses_its_weights(run, tmp_path):
    round_a_corner(20).save(tmp_path / "hall.csv")
    result = run("train forecast hall.csv -o hall.safetensors --steps 5")
    assert result["after"]["ade"] < 0.8 * result["before"]["ade"]
    assert not list(tmp_path.glob("*.checkpoint"))
    run("forecast hall.csv -o shipped.csv")
    run("forecast hall.csv -o tuned.csv --weights hall.safetensors")
    assert (tmp_path / "shipped.csv").read_text() != (tmp_path / "tuned.csv").read_text()


def test_train_forecast_resumes_after_an_interruption(run, tmp_path, monkeypatch):
    round_a_corner(3).save(tmp_path / "hall.csv")
    line = "train forecast hall.csv --from-scratch --steps 2"
    with monkeypatch.context() as patch:
        patch.setattr(Forecaster, "save", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            run(line)
    assert run(line)["resumed"]
    assert Forecaster.load(tmp_path / "forecaster.safetensors").to_bytes()
