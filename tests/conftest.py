import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from crowdtwin.errors import UnavailableError
from crowdtwin.vision.video.sample_video import sample_video
from scenarios.deployment.disk import NO_MOUNT

if "PYTEST_XDIST_WORKER" in os.environ:
    # Each worker has one core. Threads that spin while they wait would take the other's.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--reseed", type=int, default=0, help="draw other numbers from every seed")


def pytest_configure(config):
    if salt := config.getoption("reseed"):
        from tests.reseeding import reseed

        reseed(salt)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    strict = report.skipped and os.environ.get("CROWDTWIN_TEST_STRICT")
    # Everything else can be installed, but not the right to mount.
    if strict and NO_MOUNT not in report.longrepr[-1]:
        report.outcome = "failed"
        report.longrepr = f"No test may skip under CROWDTWIN_TEST_STRICT. {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session")
def data():
    """The folder of other people's data: tracks, ground truth, floors and detector weights."""
    folder = os.environ.get("CROWDTWIN_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip(
            "needs the test data: set CROWDTWIN_TEST_DATA (see docs/programmers/development.md)"
        )
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def yolo_weights(data):
    return data / "yolo11n_int8_openvino_model"


@pytest.fixture(scope="session")
def pets_video():
    try:
        return sample_video()
    except UnavailableError as error:
        pytest.skip(str(error))


@pytest.fixture
def cli(tmp_path):
    """Runs `crowdtwin ...` as a process of its own, in the test's folder."""

    def run(*arguments, env=None):
        return subprocess.run(
            [sys.executable, "-m", "crowdtwin_services", *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | (env or {}),
            capture_output=True,
            text=True,
            check=False,
        )

    return run
