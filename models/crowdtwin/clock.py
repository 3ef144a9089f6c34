"""The time step of the twin, in seconds of site time."""

STEP = 0.4
"""Seconds between two states of a site's tracks; the annotation rate of ETH/UCY."""

OBSERVED_STEPS = 8
"""Steps of a person's past that a forecast looks at."""

FORECAST_STEPS = 12
"""Steps that a forecast reaches ahead: 4.8 s."""

OBSERVED_SECONDS = (OBSERVED_STEPS - 1) * STEP
"""From the first of the steps that a forecast rests on to the last."""

EPSILON = 1e-3
"""Seconds within which two site times are the same."""

SET_BACK = 30.0
"""Seconds. A clock that goes back by more has been put right. After less, time has to catch up."""

STALE_OUTLOOK = 45.0
"""Site seconds after which an outlook no longer counts. A large, calm crowd gets one every 20 s."""


def is_outdated(run: int, current: int) -> bool:
    """Whether something from `run` is a latecomer in the `current` one. Run 0 is a live site."""
    return 0 < run < current
