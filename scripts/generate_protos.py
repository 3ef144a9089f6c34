"""Compiles protos/ to Python: `python scripts/generate_protos.py [FOLDER]`."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / "services" / "crowdtwin_services" / "wire" / "v1"


def generate(target: Path) -> None:
    """Write messages, stubs and type hints into `target`."""
    protos = ROOT / "protos"
    # protoc finds its mypy plug-in on the PATH.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as scratch:
        protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{protos}"]
        outputs = [f"--python_out={scratch}", f"--mypy_out=quiet:{scratch}"]
        files = sorted(str(file) for file in protos.rglob("*.proto"))
        subprocess.run([*protoc, *outputs, *files], check=True, env=os.environ | {"PATH": path})
        services = str(protos / "crowdtwin" / "v1" / "services.proto")
        subprocess.run([*protoc, f"--grpc_python_out={scratch}", services], check=True)
        target.mkdir(parents=True, exist_ok=True)
        (target / "__init__.py").write_text('"""Generated from protos/ by `make protos`."""\n')
        for file in Path(scratch, "crowdtwin", "v1").iterdir():
            # The proto package is crowdtwin.v1, but in Python that name is the library's.
            code = re.sub(
                r"(from |')crowdtwin\.v1(?= import|\.\w+_pb2')",
                r"\1crowdtwin_services.wire.v1",
                file.read_text(encoding="utf-8"),
            )
            (target / file.name).write_text(code, encoding="utf-8")


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if len(sys.argv) > 1 else TARGET)
