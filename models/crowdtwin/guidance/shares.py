"""The shares of a crowd that can be asked for over a radio."""

from collections.abc import Mapping

from crowdtwin.languages.messages import marked, say

SPOKEN = {
    0.25: marked("about a quarter"),
    0.33: marked("about a third"),
    0.5: marked("about half"),
    0.67: marked("about two thirds"),
    0.75: marked("about three quarters"),
    1.0: marked("everyone"),
}

FEW, MOST = 0.15, 0.82
"""Below the first and above the second, none of those is near."""


def in_words(share: float) -> str:
    """Any share, such as one that an operator has typed."""
    if share < FEW:
        return say("a few")
    return say("most") if MOST < share < 1 else say(SPOKEN[_nearest(share)])


def speakable(shares: Mapping[str, float]) -> dict[str, float]:
    """The nearest spoken shares that together ask everyone at the most. Tiny ones are left out."""
    total, left, rounded = max(1.0, sum(shares.values())), 1.0, {}
    for name in sorted(shares, key=lambda name: -shares[name]):
        if shares[name] / total >= FEW and left >= min(SPOKEN):
            rounded[name] = _nearest(shares[name] / total, left)
            left = round(left - rounded[name], 2)
    return rounded


def _nearest(share: float, most: float = 1.0) -> float:
    return min((step for step in SPOKEN if step <= most), key=lambda step: abs(step - share))
