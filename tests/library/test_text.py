import pytest

from crowdtwin import InputError
from crowdtwin.text import UNICODE, decode, read_bytes, to_utf8

WESTERN = ["Tür Süd", "Größe", "café, entrée", "AÇÃO", "saída ação", "“north” – 5 °C", "Straße"]
CHINESE = ["东出口", "A区", "gate 东", "大厅 hall", "出口1"]


@pytest.mark.parametrize(
    "codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_unicode_is_read_in_every_form(codec, line_end):
    text = "name: Tür 东\nfloor: plan.dxf\n"
    content = text.replace("\n", line_end).encode(codec)
    assert decode(content) == (text, UNICODE)
    assert to_utf8(content) == (text.encode(), UNICODE)


@pytest.mark.parametrize(
    ("word", "codec"), [(w, "Windows-1252") for w in WESTERN] + [(w, "GBK") for w in CHINESE]
)
def test_gbk_and_windows_1252_are_told_apart(word, codec):
    text = f"name: {word}\n"
    assert decode(text.encode(codec)) == (text, codec)


def test_one_pasted_letter_does_not_garble_a_utf8_file():
    assert decode("Tür, caf".encode() + b"\xe9\n")[0] == "Tür, café\n"


def test_a_missing_file_a_folder_and_a_large_file_are_named(tmp_path):
    (tmp_path / "large").write_bytes(bytes(11))
    for name, cause in [("gone", "no such file"), (".", "a folder"), ("large", "larger than")]:
        with pytest.raises(InputError, match=cause):
            read_bytes(tmp_path / name, limit=10)
