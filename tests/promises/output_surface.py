"""What each command's `--json` holds, and what the files that it stores are made of."""

import json
import subprocess
import sys
import zlib
from contextlib import chdir
from importlib.resources import files
from pathlib import Path
from unittest import mock

import cv2
import numpy as np
import pyarrow.parquet as pq
import safetensors.numpy
import yaml
from typer.testing import CliRunner

from crowdtwin_services.cli.app import build_app

ROOM = """
floor: POLYGON ((0 0, 8 0, 8 6, 0 6, 0 0))
exits:
  east: {area: [[7.5, 2], [8, 2], [8, 3], [7.5, 3]]}
  north: {area: [[3, 5.5], [5, 5.5], [5, 6], [3, 6]], open: false}
zones:
  middle: {area: [[3, 1], [7, 1], [7, 5], [3, 5]], threshold: 0.5}
lines:
  half: [[5, 0], [5, 6]]
crowd:
  - {area: [[0.5, 0.5], [4, 0.5], [4, 5], [0.5, 5]], count: 30}
"""

COMMANDS = [
    "simulate room.yaml -o room.parquet",
    "simulate room.yaml --runs 2",
    "compare room.yaml room.yaml --runs 2",
    "drill room.yaml --policy none",
    "analyze room.parquet --site room.yaml -o room.html",
    "convert walks.csv walks.parquet",
    "forecast walks.csv -o forecasts.csv",
    "train forecast walks.csv --from-scratch --steps 1 -o forecaster.safetensors",
    "train guidance room.yaml --no-forecasts --episodes 1 -o policy.safetensors",
    "calibrate plaza.yaml",
    "check plaza.yaml",
    "track frames --site plaza.yaml --fps 2.5 -o seen.csv",
    "run room.yaml --duration 1 --speed 10 --port 0",
    "demo --duration 0.5 --speed 10 --port 0",
    "export room -o exported.csv",
    "models import room forecaster forecaster.safetensors",
    "models list room",
    "models pin room forecaster 1",
    "models unpin room forecaster",
    "models rollback room forecaster",
]

SERVERS = "run", "demo"
"""These handle signals and end their process, so they get one of their own."""


def output_surface(folder, detector):
    """Runs every command in an empty `folder`, with the weights of a `detector`."""
    found = {}
    with chdir(folder), mock.patch.dict("os.environ", CROWDTWIN_WEIGHTS=str(detector)):
        _write_inputs()
        for command in COMMANDS:
            found.update(_json_keys(f"{command}: ", _run([*command.split(), "--json"])))
        for file in sorted(Path().glob("*.safetensors*")):
            found.update(_tensors(file))
        for field in pq.read_schema("walks.parquet"):
            found[f"Parquet column {field.name}"] = str(field.type)
    return found


def _write_inputs():
    Path("room.yaml").write_text(ROOM)
    # Eighths of a metre, so that every processor reads and hashes the same numbers.
    rows = (
        f"{i},{step * 0.4:.1f},{step / 2},{i + step / 8}" for i in range(3) for step in range(90)
    )
    Path("walks.csv").write_text("\n".join(["id,t,x,y", *rows]))
    plaza = yaml.safe_load((files("crowdtwin_services.cli") / "demo_sites/plaza.yaml").read_text())
    for camera in plaza["cameras"].values():
        camera["source"] = "frames"
    Path("plaza.yaml").write_text(yaml.safe_dump(plaza))
    Path("frames").mkdir()
    for number in range(3):
        blocks = np.random.default_rng(number).integers(60, 200, (36, 48, 3), np.uint8)
        cv2.imwrite(f"frames/{number}.png", blocks.repeat(16, 0).repeat(16, 1))


def _run(words):
    if words[0] in SERVERS:
        command = [sys.executable, "-m", "crowdtwin_services", *words]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)
    unlink = Path.unlink

    def keep_checkpoints(path, **options):
        return None if path.suffix == ".checkpoint" else unlink(path, **options)

    with mock.patch.object(Path, "unlink", keep_checkpoints):
        result = CliRunner().invoke(build_app(), words, catch_exceptions=False)
    assert result.stdout, result.stderr
    return json.loads(result.stdout)


def _json_keys(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}", True
            yield from _json_keys(f"{path}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _json_keys(f"{path}[]", inner)


def _tensors(file):
    """A checkpoint is resumed only if it has the same tensors and the same hash of its run."""
    tensors = safetensors.numpy.load_file(file)
    if "run" in tensors:
        yield f"{file} run", tensors.pop("run").tobytes().hex()
    if "notes" in tensors:
        yield f"{file} run", json.loads(tensors.pop("notes").tobytes())["label"]
        # The replay buffer is as long as the episode was.
        tensors = {
            name: t[:0] if t.ndim > 1 and "moments" not in name else t
            for name, t in tensors.items()
        }
    layout = sorted((name, str(tensor.dtype), tensor.shape) for name, tensor in tensors.items())
    yield f"{file} tensors", f"{len(layout)}, {zlib.crc32(repr(layout).encode()):08x}"
