"""The time with which live frames are stamped."""

import time

_STARTED = time.time() - time.monotonic()


def now() -> float:
    """Seconds since 1970, on a clock that is never set back."""
    return _STARTED + time.monotonic()
