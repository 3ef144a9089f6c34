import re

from tests.sites import write_hall


def test_a_drills_report_is_in_the_sites_language_and_its_output_in_english(cli, tmp_path):
    site = write_hall(tmp_path, language="zh")
    finished = cli("drill", site, "--duration", 30, "--report", "drill.html")
    assert "Open North" in finished.stdout, finished.stderr
    page = (tmp_path / "drill.html").read_text()
    text = re.sub(r"(?s)<style.*?</style>|<svg.*?</svg>|<[^>]*>", " ", page)
    assert "模型翻译" in text and "North" in text
    assert re.findall(r"\b(?:Open|Send|the|and|of|with)\b", text) == []
