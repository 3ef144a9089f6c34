"""A small disk in memory, which a test may fill."""

import shutil
import subprocess
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

NO_MOUNT = "filling a disk needs the right to mount a tmpfs: run as root on Linux"


@dataclass(frozen=True)
class Disk:
    folder: Path

    def fill(self):
        """Take all the space that is left."""
        blocks = shutil.disk_usage(self.folder).total // 4096
        with (self.folder / "ballast").open("ab", buffering=0) as file, suppress(OSError):
            for _ in range(blocks):
                file.write(bytes(4096))

    def free(self):
        (self.folder / "ballast").unlink()


@contextmanager
def small_disk(folder, *, megabytes):
    folder.mkdir(parents=True)
    mount = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip(NO_MOUNT)
    try:
        yield Disk(folder)
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)
