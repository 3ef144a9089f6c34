import json

import numpy as np
import pytest
import typer
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread
from shapely import box
from typer.testing import CliRunner

from crowdtwin import InputError
from crowdtwin.report.plan_picture import plan_figure
from crowdtwin.site.sketch import sketch_site
from crowdtwin_services.cli.commands import check
from tests.library.site.plans import HALL, WALLS, features, plan
from tests.sites import hall_keys, write_hall

EXIT = "exits: {east: {area: [[19, 1], [20, 1], [20, 9], [19, 9]]}}"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.yaml").write_text(f"floor: plan.dxf\n{EXIT}")
    plan({"floor": [HALL], "walls": WALLS, "$kiosk$": [box(2, 2, 4, 4)]}).saveas("plan.dxf")
    app = typer.Typer()
    check.register(app)
    return lambda *arguments: CliRunner().invoke(app, ["site.yaml", *arguments])


def test_check_counts_what_was_left_out_in_text_and_json(run):
    assert "1 LWPOLYLINE on '$kiosk$'" in run().stdout
    result = json.loads(run("--json").stdout)
    assert "1 LWPOLYLINE on '$kiosk$'" in result["warnings"][0]
    assert result["floor_square_metres"] == 197.3
    assert result["left_out"] == [
        {"type": "LWPOLYLINE", "layer": "$kiosk$", "count": 1, "reason": "unknown_layer"}
    ]


def test_the_picture_shows_floor_wall_exit_and_what_was_left_out(run, tmp_path):
    figure = plan_figure(sketch_site(tmp_path / "site.yaml"), "site", None)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)

    def around(x, y, reach=0):
        column, row = figure.axes[0].transData.transform((x, y)).astype(int)
        return pixels[row - reach : row + reach + 1, column - reach : column + reach + 1].T

    red, green, blue = around(15, 5)
    assert blue > green > red > 200
    assert (around(10, 5) == around(15, 5)).all()
    assert around(10, 2).max() < 180
    red, green, blue = around(19.5, 2)
    assert green > blue > red
    red, green, blue = around(3, 2, reach=6)
    assert (red > green + 20).any()
    legend = [text.get_text() for text in figure.subfigs[1].legends[0].get_texts()]
    assert legend[0] == "Floor: 197.3 m²"
    assert legend[-1].endswith("1 LWPOLYLINE on $kiosk$")


def test_a_refused_plan_is_still_drawn_and_counted(run, tmp_path):
    document = plan({"floor": [HALL]})
    document.modelspace().add_shape("fence", dxfattribs={"layer": "walls"})
    document.saveas("plan.dxf")
    result = run("-o", "plan.png", "--json")
    assert isinstance(result.exception, InputError)
    printed = json.loads(result.stdout)
    assert not printed["ok"] and "1 SHAPE on 'walls'" in printed["error"]
    assert printed["left_out"][0]["reason"] == "unread"
    assert imread(tmp_path / "plan.png").std() > 0.05


@pytest.mark.parametrize(
    ("content", "legend"),
    [
        (features((HALL, {"level": 0}), (HALL, {"level": 1})), ["Level 0", "Level 1", "Exits"]),
        (features((HALL, {"layer": "a"}), (HALL, {"layer": "b"})), ["Layer a", "Layer b"]),
        ("no plan", ["Exits"]),
    ],
)
def test_the_picture_of_a_refusal_shows_what_there_is_to_choose(content, legend, run, tmp_path):
    (tmp_path / "plan.dxf").write_text(content)
    figure = plan_figure(sketch_site(tmp_path / "site.yaml"), "site", "refused")
    assert [text.get_text() for text in figure.subfigs[1].legends[0].get_texts()] == legend


def test_a_picture_needs_a_pictures_name(run):
    assert "End it in .png" in str(run("-o", "plan.dxf").exception)


@pytest.mark.parametrize(
    ("source", "leads_to", "asks"),
    [("push", {}, True), ("push", {"leads_to": "outside"}, False), (None, {}, False)],
)
def test_check_asks_where_the_exits_of_a_live_site_lead(cli, tmp_path, source, leads_to, asks):
    exits = {name: keys | leads_to for name, keys in hall_keys()["exits"].items()}
    old = {"entrance": "west", "people": 9, "times": ["2020-06-01T07:02"]}
    cameras = {"door": {"source": source}} if source else {}
    file = write_hall(tmp_path, exits=exits, cameras=cameras, timetables={"old": old})
    said = cli("check", file).stdout
    assert ("say where these exits lead: east, north" in said) == asks
    assert "timetable old has no call in the next 7 days" in said
