import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import typer
from hatchling.builders.wheel import WheelBuilder

import crowdtwin
from crowdtwin_services.cli.app import build_app
from scripts.generate_protos import TARGET, generate

ROOT = Path(__file__).parent.parent


def test_the_wheel_holds_every_file_of_both_packages(tmp_path):
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    wanted = {
        file.relative_to(folder).as_posix()
        for folder in (ROOT / "models", ROOT / "services")
        for file in folder.rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert any(name.endswith(".safetensors") for name in wanted)
    assert wanted <= set(zipfile.ZipFile(wheel).namelist())


def test_the_generated_code_matches_the_protos(tmp_path):
    generate(tmp_path)
    for file in tmp_path.iterdir():
        assert file.read_bytes() == (TARGET / file.name).read_bytes(), "run `make protos`"


def test_help_loads_no_heavy_library():
    code = "import sys; from crowdtwin_services.cli.app import build_app; build_app(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "torch", "numba", "grpc", "fastapi"} & set(loaded.stdout.split())


def commands(group=None, name="crowdtwin"):
    group = group or typer.main.get_command(build_app())
    yield name, group
    for word, command in getattr(group, "commands", {}).items():
        yield from commands(command, f"{name} {word}")


@pytest.mark.parametrize(("name", "command"), commands(), ids=lambda value: str(value)[:30])
def test_each_command_has_an_example_and_is_in_the_manual(name, command):
    assert f"crowdtwin {name.removeprefix('crowdtwin').strip()}" in command.help
    manual = (ROOT / "docs" / "commands.md").read_text()
    assert name in manual
    flags = [flag for option in command.params for flag in option.opts if flag.startswith("--")]
    assert [flag for flag in flags if flag not in manual] == []


@pytest.mark.parametrize("name", crowdtwin.__all__)
def test_each_public_name_imports_and_is_in_the_manual(name):
    assert getattr(crowdtwin, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "python.md").read_text()
