import json
import re

import pytest

from crowdtwin import InputError
from crowdtwin.crowd.plan import HoldEntrance, OpenExit
from crowdtwin.guidance.instructions import instruction
from crowdtwin.languages.catalogue import FOLDER, catalogues, language_code, placeholders
from crowdtwin.languages.messages import say, speaking
from crowdtwin.languages.stored_texts import translated
from scripts.list_messages import templates
from tests.sites import hall

CHINESE = catalogues()["zh"]
FRENCH = {"version": 1, "name": "Français", "messages": {"Use {exit}": "Sortez à {exit}"}}


def test_chinese_has_every_template_of_the_code_and_says_who_made_it():
    for part, own in templates().items():
        assert set(getattr(CHINESE, part)) == set(own), "run scripts/list_messages.py"
    assert "模型" in CHINESE.notice


def test_an_instruction_keeps_the_sites_names_and_has_no_other_english():
    with speaking(language_code("zh_CN")):
        said = instruction((OpenExit("north"), HoldEntrance("west", 40)), hall())
    assert re.findall("[A-Za-z]+", said) == ["North", "West"] and "40" in said


def test_each_text_of_the_log_is_translated_with_its_values():
    def filled(template):
        names = {name: f"«{name}»" for name, _ in placeholders(template)}
        return re.sub(r"\{(\w+)[^}]*\}", lambda field: names[field[1]], template)

    with speaking("zh"):
        wrong = [e for e, own in CHINESE.stored.items() if translated(filled(e)) != filled(own)]
        assert wrong == []
        assert translated("What somebody typed.") == "What somebody typed."


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_third_language_is_one_file(tmp_path, monkeypatch, encoding):
    (tmp_path / "FR.JSON").write_text(json.dumps(FRENCH, ensure_ascii=False), encoding)
    monkeypatch.setenv(FOLDER, str(tmp_path))
    with speaking(language_code("fr-FR")):
        assert (say("Use {exit}", exit="A"), say("Accept")) == ("Sortez à A", "Accept")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{", "not JSON"),
        ("[" * 100_000, "not JSON"),
        ('{"version": 2}', '"version": 1'),
        ('{"version": 1, "messages": {"Use {exit}": "{exit.__class__}"}}', "same {placeholders}"),
    ],
    ids=["cut", "deep", "later", "code"],
)
def test_a_wrong_catalogue_is_refused(tmp_path, monkeypatch, text, words):
    (tmp_path / "fr.json").write_text(text)
    monkeypatch.setenv(FOLDER, str(tmp_path))
    with pytest.raises(InputError, match=re.escape(words)):
        catalogues()
