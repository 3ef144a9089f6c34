"""A site as the values that a stored hash rests on, which a new key at its default leaves alone."""

from typing import Any

from crowdtwin.site.site import Site

ALWAYS_HASHED = frozenset(
    {
        *("version", "name", "exits", "entrances", "zones", "lines", "slow_areas", "crowd"),
        *("cameras", "simulation", "models", "advice", "open", "opens_at", "closes_at"),
        *("threshold", "factor", "area", "entrance", "count", "rate", "positions", "start"),
        *("stop", "exit", "speed", "delay", "waypoints", "mean", "sd", "min", "max"),
        *("position", "wait", "model", "parameters", "reroute", "accept", "accept_after"),
        *("compliance", "horizon", "keep_closed", "webhook", "learn"),
    }
)
"""The keys that checkpoints of version 1 hash even at their default. Never add to them."""


def hashed_values(site: Site) -> dict[str, Any]:
    """The site as plain values, without any other key that is at its default."""
    values: dict[str, Any] = _pruned(
        site.model_dump(mode="json"), site.model_dump(mode="json", exclude_defaults=True)
    )
    return values


def _pruned(whole: Any, changed: Any) -> Any:
    if isinstance(whole, list) and changed:
        return [_pruned(*pair) for pair in zip(whole, changed, strict=True)]
    if not isinstance(whole, dict):
        return whole
    changed = changed or {}
    return {
        key: _pruned(value, changed.get(key))
        for key, value in whole.items()
        if key in changed or key in ALWAYS_HASHED
    }
