import json
import re
from pathlib import Path

import jsonschema
import pytest

from crowdtwin import Site
from crowdtwin.site.reference import current_files
from crowdtwin.site.yaml_text import parse_yaml

ROOT = Path(__file__).parents[3]
DOCS = ROOT / "docs"
SCHEMA = json.loads((DOCS / "site.schema.json").read_text(encoding="utf-8"))
SITES = [*ROOT.glob("examples/**/*.yaml"), *ROOT.glob("services/**/demo_sites/*.yaml")]
FLOOR = "floor: [[0, 0], [9, 0], [9, 9]]\n"


def complaints(text):
    return list(jsonschema.Draft202012Validator(SCHEMA).iter_errors(parse_yaml(text)))


def test_the_schema_and_the_tables_of_keys_match_the_code():
    stale = [p.name for p, text in current_files(DOCS).items() if p.read_text("utf-8") != text]
    assert not stale, "run: python -m crowdtwin.site.reference docs"


def test_every_key_has_a_help_text():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    silent = [
        f"{section['title']}.{key}"
        for section in [SCHEMA, *SCHEMA["$defs"].values()]
        for key, field in section.get("properties", {}).items()
        if not field.get("description")
    ]
    assert not silent


@pytest.mark.parametrize("path", SITES, ids=lambda path: path.name)
def test_the_schema_accepts_the_example(path):
    assert not complaints(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "text", ["name: a", FLOOR + "exists: {}", FLOOR + "zones: {a: {area: 5}}", "floor: {fil: a}"]
)
def test_the_schema_marks_a_mistake(text):
    assert complaints(text)


def test_the_manuals_examples_are_valid(tmp_path):
    page = (DOCS / "start" / "site-file.md").read_text(encoding="utf-8")
    whole, *floors = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    assert not any(map(complaints, [whole, *floors]))
    (tmp_path / "concourse.yaml").write_text(whole, encoding="utf-8")
    assert list(Site.load(tmp_path / "concourse.yaml").exits) == ["east", "north"]
