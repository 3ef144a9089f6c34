import copy
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin.site.editing.keys import editable_keys
from crowdtwin.site.editing.splicing import edited_text

EXAMPLES = sorted((Path(__file__).parents[3] / "examples").glob("*.yaml"))
TEXT = """\
# Surveyed in May.
Name: 'hall'   # as on the signs
floor: [[0, 0], [10, 0], [10, 8], [0, 8]]
zones:
  # The narrow part.
  gates: {area: &box [[1, 1], [3, 1], [3, 3]], threshold: 2}   # agreed with the police
  shops:
    area:
      - [5, 5]   # by the pillar
      - [7, 5]
      - [7, 7]
  copy: {area: *box}
advice: {accept: operator}
"""


def test_only_what_changes_is_written_anew():
    keys = editable_keys(TEXT)
    keys["zones"]["gates"]["threshold"] = 2.5
    keys["zones"]["shops"]["area"][0] = [4.5, 5]
    expected = TEXT.replace("threshold: 2}", "threshold: 2.5}").replace("[5, 5]", "[4.5, 5]")
    assert edited_text(TEXT, keys) == expected


def test_a_part_that_is_renamed_keeps_its_comments():
    keys = editable_keys(TEXT)
    keys["zones"]["turnstiles"] = keys["zones"].pop("gates")
    renamed = edited_text(TEXT, keys, {"zones": {"gates": "turnstiles"}})
    assert renamed == TEXT.replace("gates:", "turnstiles:")


def test_a_change_to_an_anchor_leaves_its_alias_as_it_was():
    keys = editable_keys(TEXT)
    keys["zones"]["gates"]["area"] = [[1, 2], [3, 1], [3, 3]]
    assert editable_keys(edited_text(TEXT, keys))["zones"]["copy"]["area"][0] == [1, 1]


def numbers(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from numbers(value[key], (*path, key))
    elif type(value) in (int, float):
        yield path


@pytest.mark.parametrize("text", [TEXT, *(EXAMPLES[i].read_text() for i in (0, -1))], ids="abc")
@given(data=st.data())
def test_any_edit_keeps_every_other_key_and_every_comment(text, data):
    keys = copy.deepcopy(editable_keys(text))
    for *way, last in data.draw(st.lists(st.sampled_from(list(numbers(keys))), max_size=4)):
        holder = keys
        for key in way:
            holder = holder[key]
        holder[last] = data.draw(st.floats(-1e6, 1e6))
    name = data.draw(
        st.sampled_from(["no", "12", "a: b #c", "站台", "'", "*x"]) | st.text(min_size=1)
    )
    keys["zones"][name.strip() + "+"] = {"area": [[0, 0], [1, 0], [1, 1]]}
    edited = edited_text(text, keys)
    assert editable_keys(edited) == keys
    assert [line for line in re.findall(r"(?m)(?:^| )# .*", text) if line not in edited] == []
