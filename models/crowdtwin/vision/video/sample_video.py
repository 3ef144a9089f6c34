"""The sample videos, which are fetched once and checked by SHA-256.

One is PETS 2009 S2L1 (University of Reading), which OpenCV ships as `vtest.avi`. The other is a
crowd at a gate, from Forschungszentrum Jülich's data archive (2018crowdqueue, CC BY 4.0).
"""

import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

from crowdtwin.atomic import atomic_path
from crowdtwin.cache import cache_folder, download, has_checksum
from crowdtwin.errors import UnavailableError

SHA256 = "45cddc9490be69345cbdab64ca583be65987e864ca408038e648db99e10516cf"
URL = "https://raw.githubusercontent.com/opencv/opencv/4.10.0/samples/data/vtest.avi"
PACKAGE = "opencv-doc"
MEMBER = "examples/data/vtest.avi"
APT_TIMEOUT = 600.0
"""Seconds; the package is about 100 MB."""

GATE_SHA256 = "919e87a43c62dbb9c95003e58a4edc48cf4d08e6d47c7e99fa724ce4bcb0278c"
GATE_URL = (
    "https://raw.githubusercontent.com/PedestrianDynamics/DL4PuDe/"
    "b3f406270b2717b71698ff54e6c1c3264493f9c4/150-demo.mp4"
)


def gate_video() -> Path:
    """The Jülich video's path in the user's cache, fetched on the first call."""
    target = cache_folder() / "150-demo.mp4"
    try:
        return download(GATE_URL, target, sha256=GATE_SHA256)
    except UnavailableError as error:
        raise UnavailableError(
            f"The gate's video is missing. {error} Put it at {target}."
        ) from None


def sample_video(notify: Callable[[str], None] = lambda message: None) -> Path:
    """The PETS video's path in the user's cache, fetched on the first call."""
    target = cache_folder() / "vtest.avi"
    try:
        return download(URL, target, sha256=SHA256)
    except UnavailableError as first:
        notify(f"OpenCV's repository is out of reach; taking the video from Debian's {PACKAGE}.")
        try:
            _extract_from_debian(target)
        except UnavailableError as second:
            raise UnavailableError(
                f"The sample video is missing. {first} {second} "
                f"Put OpenCV's samples/data/vtest.avi at {target}."
            ) from second
    return target


def _extract_from_debian(target: Path) -> None:
    if not (shutil.which("apt-get") and shutil.which("dpkg-deb")):
        raise UnavailableError(f"There is no apt here to fetch {PACKAGE} with.")
    with tempfile.TemporaryDirectory() as scratch_folder, atomic_path(target) as scratch:
        package = _download_package(Path(scratch_folder))
        _unpack_video(package, scratch)
        if not has_checksum(scratch, SHA256):
            raise UnavailableError(f"{PACKAGE} does not hold the expected video.")


def _download_package(folder: Path) -> Path:
    # Lists and cache of our own need no root, and work when the system's lists are empty.
    (folder / "lists" / "partial").mkdir(parents=True)
    apt = [
        "apt-get",
        "-qq",
        "-o",
        f"Dir::State::Lists={folder}/lists",
        "-o",
        f"Dir::Cache={folder}",
    ]
    try:
        # One dead third-party source fails the update, though Debian's own lists arrived.
        subprocess.run([*apt, "update"], capture_output=True, timeout=APT_TIMEOUT, check=False)
        subprocess.run(
            [*apt, "download", PACKAGE],
            cwd=folder,
            capture_output=True,
            timeout=APT_TIMEOUT,
            check=True,
        )
        return next(folder.glob("*.deb"))
    except (subprocess.SubprocessError, StopIteration) as error:
        raise UnavailableError(f"apt could not download {PACKAGE}.") from error


def _unpack_video(package: Path, target: Path) -> None:
    command = ["dpkg-deb", "--fsys-tarfile", str(package)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as unpacking:
        try:
            with tarfile.open(fileobj=unpacking.stdout, mode="r|") as archive:
                for member in archive:
                    if member.name.endswith(MEMBER) and (video := archive.extractfile(member)):
                        target.write_bytes(video.read())
                        return
        except tarfile.TarError as error:
            raise UnavailableError(f"{PACKAGE} could not be unpacked.") from error
        finally:
            unpacking.kill()
