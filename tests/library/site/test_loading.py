import subprocess
import sys
import traceback

import pytest
import shapely

from crowdtwin import InputError, Site
from crowdtwin.site.loading import parse_section
from tests.damage import damaged

FLOOR = "floor: [[0, 0], [30, 0], [30, 20], [0, 20]]\n"
EXIT = "{area: [[29.5, 9], [30, 9], [30, 11], [29.5, 11]]}"
SITE = f"""\
version: 1
name: Süd
{FLOOR}exits:
  east: {EXIT}
zones:
  gates:
    area: POLYGON ((24 6, 30 6, 30 14, 24 14, 24 6))
    threshold: 2.5
crowd:
  - {{positions: [[5, 5]], speed: 1.33, exit: east}}
"""
SAME = {
    "bom and crlf": SITE.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": SITE.encode("utf-16"),
    "windows-1252": SITE.encode("cp1252"),
    "accents as macOS stores them": SITE.replace("ü", "u\u0308"),
    "letter case": SITE.replace("floor", "Floor").replace("area", "AREA").replace("vers", "Vers"),
    "decimal comma": SITE.replace("2.5", "2,5"),
    "quoted numbers": SITE.replace("2.5", '"2.5"').replace("version: 1", 'version: "1"'),
    "exponent": SITE.replace("2.5", "25e-1"),
    "no-break spaces": SITE.replace("  ", "\u00a0\u00a0"),
    "document marks": f"---\n{SITE}...\n",
    "keys without values": SITE + "cameras:\n",
    "open ring": SITE.replace(", 24 6))", "))"),
    "merged keys": SITE.replace("threshold: 2.5", "<<: {threshold: 2.5}"),
}
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 30)
)
REFUSED = {
    "": ": this is empty",
    "- a\n": ": this does not hold keys",
    "name: a\n": "floor: this key is missing",
    "\0\1\2": "not a text file",
    SITE.replace("exits", "exists"): "exists: this key is not known. Did you mean 'exits'",
    SITE.replace("threshold", "treshold"): "zones.gates.treshold: .* Did you mean 'threshold'",
    SITE + "qqq: 1\n": "qqq: .* use one of: version, name, floor",
    SITE + FLOOR: "line 12: the key 'floor' is also on line 3",
    SITE + FLOOR.title(): "floor: this key is given twice",
    SITE.replace("version: 1", "version: 2\nlifts: {}"): "version: .* Update crowdtwin",
    SITE.replace("version: 1", "version: one"): "version: .* Write 1",
    SITE.replace("  east", "\teast"): "line 5: .* not tabs",
    SITE.replace("11]]}", "11]]"): "opens on line 5",
    SITE.replace("name: ", "name:"): "line 2: .* a colon and a space",
    SITE + "---\n" + SITE: "line 12: a second document",
    SITE.replace("Süd", "!!python/name:os.getcwd"): "line 2: tags",
    SITE.replace("2.5", "high"): "zones.gates.threshold: 'high' is not a number",
    SITE.replace("2.5", "2,500"): "zones.gates.threshold: '2,500' is not a number",
    SITE.replace("2.5", "1e999"): "zones.gates.threshold: .* not a finite number",
    SITE.replace("2.5", "-1"): "zones.gates.threshold: -1 is too small",
    SITE.replace("1.33", "1,33"): "crowd.0: .* decimal comma",
    SITE.replace("[[5, 5]]", "[[5]]"): "crowd.0.positions.0: this list is too short",
    SITE.replace("[29.5, 9]", "[29,5, 9]"): "exits.east.area: this is not a shape",
    SITE.replace(
        "30 6, 30 14", "30 14, 30 6"
    ): r"zones.gates.area: .* crosses itself at \(27, 10\)",
    FLOOR + "zones: {a: {area: POLYGON EMPTY}}": "zones.a.area: this shape is empty",
    FLOOR + "exits: [a]": "exits: this should hold names",
    FLOOR + "advice: {accept: automatik}": "advice.accept: .* Did you mean 'automatic'",
    BOMB: "with aliases written out",
    "floor: &a [*a]": "no finished &anchor",
    "floor: " + "[" * 100 + "]" * 100: "nested over 30 levels",
    "floor: " + "GEOMETRYCOLLECTION (" * 100_000: "over 100 collections",
}


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "hall.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Site.load(path)

    return load


@pytest.mark.parametrize("form", SAME)
def test_the_same_site_comes_from(form, load):
    site = load(SAME[form])
    assert site.model_dump() == load(SITE).model_dump()
    assert (site.name, site.floor.area, site.zones["gates"].threshold) == ("Süd", 600, 2.5)


@pytest.mark.parametrize(("content", "message"), REFUSED.items(), ids=REFUSED.values())
def test_a_mistake_is_named_with_file_and_place(content, message, load):
    with pytest.raises(InputError, match=rf"hall\.yaml.*{message}"):
        load(content)


def test_a_site_is_named_after_its_file(load):
    assert load(FLOOR).name == "hall"


def test_names_stay_text_whatever_they_look_like(load):
    site = load(
        f"{FLOOR}name: 2025\nexits: {{no: &a {EXIT}, 010: *a, 1: *a, 东: *a}}".encode("gbk")
    )
    assert (site.name, list(site.exits)) == ("2025", ["no", "010", "1", "东"])


@pytest.mark.parametrize(
    "camera",
    [
        "hall: {source: URL}",
        "hall: {source: URL, points: URL}",
        "hall: {sorce: URL}",
        "hall: {source: [URL]}",
        "hall: {source: push, fps: URL}",
        "hall: URL",
        "hall: {URL}",
        "hall: {source:URL}",
        'hall: {source: "URL}',
        "hall: {source: rtsp://viewer:a,hunter2,b@camera.example}",
        "hall: {source: rtsp://viewer:${X}hunter2@camera.example}",
        "hall: {source: push, fps: hunter2}",
        "hall: {source: *hunter2}",
        "URL: {}",
        "URL: 1\n  URL: 2",
    ],
)
def test_no_error_shows_a_cameras_password(camera, load):
    text = f"{FLOOR}cameras:\n  {camera}".replace("URL", "rtsp://viewer:hunter2@camera.example/a")
    with pytest.raises(InputError) as raised:
        load(text)
    assert "hunter2" not in "".join(traceback.format_exception(raised.value))


def test_a_site_given_as_text_reaches_no_file(tmp_path):
    (tmp_path / "plan.wkt").write_text(shapely.box(0, 0, 5, 5).wkt)
    assert parse_section(Site, SITE).floor.area == 600
    for floor in ("{path}", "{{file: {path}}}"):
        with pytest.raises(InputError, match="cannot name a file"):
            parse_section(Site, "floor: " + floor.format(path=tmp_path / "plan.wkt"))


def test_loading_a_site_imports_nothing_heavy(tmp_path):
    (tmp_path / "a.yaml").write_text(SITE, encoding="utf-8")
    program = (
        "import sys, crowdtwin; crowdtwin.Site.load('a.yaml');"
        "print(*{'ezdxf', 'pandas', 'pyarrow', 'scipy', 'numba', 'torch'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path).strip() == b""


def test_a_damaged_site_file_gives_a_site_or_a_message(load):
    for content in damaged(SITE.encode(), copies=400):
        try:
            assert load(content).floor.is_valid
        except InputError as error:
            assert error.file.name == "hall.yaml"
