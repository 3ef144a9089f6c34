"""The code of an earlier commit, to run beside today's on the same libraries."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "e854dfc"


def checkout(commit):
    """Its folder. That is kept, with its compiled kernels."""
    folder = ROOT / "benchmarks" / "out" / commit
    if not folder.exists():
        tree = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x"], cwd=folder, input=tree.stdout, check=True)
    return folder


def environment(folder):
    """One in which Python imports the code in `folder`, compiled as an installation has it."""
    packages = [str(folder / part) for part in ("models", "services")]
    subprocess.run([sys.executable, "-m", "compileall", "-q", *packages], check=True)
    return os.environ | {"PYTHONPATH": os.pathsep.join([*packages, str(folder)])}
