"""The time step of the twin, in seconds of site time."""

STEP = 0.4
"""Seconds between two states of a site's tracks; the annotation rate of ETH/UCY."""

OBSERVED_STEPS = 8
"""Steps of a person's past that a forecast looks at."""

FORECAST_STEPS = 12
"""Steps that a forecast reaches ahead: 4.8 s."""
