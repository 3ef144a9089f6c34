import json
from pathlib import Path

import pytest

from crowdtwin.guidance.maddpg.policy import SHIPPED, Policy

PASSAGE = Path(__file__).parents[3] / "examples" / "passage.yaml"


def test_training_writes_a_new_policy_and_its_curve(cli, tmp_path):
    done = cli("train", "guidance", PASSAGE, "--episodes", 5, "-o", "new.safetensors", "--json")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert len(result["curve"]) == result["episodes"] == 5
    assert result["people_before"] > 20
    assert [file.name for file in tmp_path.iterdir()] == ["new.safetensors"]
    assert Policy.load(tmp_path / "new.safetensors").to_bytes() != SHIPPED.read_bytes()


@pytest.mark.parametrize(
    ("extra", "options", "remedy"),
    [
        ("advice: {keep_closed: [north, south]}", (), "site.yaml, exits: guides need a choice"),
        ("", ("-o", "site.yaml"), "Choose another -o"),
    ],
)
def test_a_training_that_makes_no_sense_is_refused(cli, tmp_path, extra, options, remedy):
    text = PASSAGE.read_text() + extra
    (tmp_path / "site.yaml").write_text(text)
    done = cli("train", "guidance", "site.yaml", *options)
    assert done.returncode == 2
    assert remedy in done.stderr
    assert (tmp_path / "site.yaml").read_text() == text
