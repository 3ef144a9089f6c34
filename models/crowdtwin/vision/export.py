"""Turning `.pt` weights into OpenVINO's format, once, in the user's cache.

The export runs as a process of its own on a copy of the weights, because Ultralytics writes
beside them, prints, and changes torch's settings for the whole process.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock

from crowdtwin.cache import cache_folder
from crowdtwin.vision.privately import import_ultralytics

EXPORTS = "detectors-v1"
"""The cache's folder of exports. Another way of exporting takes another name."""

EXPORTED = "weights_openvino_model"


def exported(weights: Path, notify: Callable[[str], None]) -> Path | None:
    """The folder with the export of `weights`, or None if they cannot be exported."""
    with weights.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    target = cache_folder() / EXPORTS / f"{digest[:20]}_openvino_model"
    if target.is_dir():
        return target
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(target.with_suffix(".lock")):
            if not target.is_dir():
                notify(f"Exporting {weights.name} to OpenVINO. This happens once.")
                _export_copy(weights, target)
    except (OSError, subprocess.CalledProcessError):
        return None
    return target


def _export_copy(weights: Path, target: Path) -> None:
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        copy = shutil.copyfile(weights, Path(scratch, "weights.pt")).resolve()
        command = [sys.executable, "-P", "-m", __name__, str(copy)]
        subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=True)
        Path(scratch, EXPORTED).rename(target)


if __name__ == "__main__":
    yolo = import_ultralytics().YOLO
    os.chdir(Path(sys.argv[1]).parent)
    # A free input shape lets a wide picture run without padding, which saves up to 40 %.
    yolo(sys.argv[1]).export(format="openvino", dynamic=True, device="cpu")
