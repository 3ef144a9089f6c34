from contextlib import ExitStack

import pytest

from tests.hand_driven import HandDriven


@pytest.fixture
def driven(tmp_path):
    """Starts the services on the test's data folder. Starting again is a restart."""
    with ExitStack() as stack:
        yield lambda site, **options: stack.enter_context(HandDriven(site, tmp_path, **options))
