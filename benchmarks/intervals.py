"""95 % intervals for results that vary with the training seed as well as with the trial."""

import numpy as np
from scipy import stats


def interval(values):
    """The mean of (training seeds, trials), and half its 95 % interval.

    The variances of the two margins add, with Welch and Satterthwaite's degrees of freedom.
    """
    values = np.atleast_2d(np.asarray(values, float))
    margins = [margin for axis in (0, 1) if len(margin := values.mean(axis=axis)) > 1]
    parts = np.array([margin.var(ddof=1) / len(margin) for margin in margins])
    if parts.sum() < 1e-18:
        return values.mean(), 0.0
    freedom = parts.sum() ** 2 / np.sum(parts**2 / [len(margin) - 1 for margin in margins])
    return values.mean(), stats.t.ppf(0.975, freedom) * np.sqrt(parts.sum())


def shown(values, digits=1):
    mean, margin = interval(values)
    return f"{mean:.{digits}f} ± {margin:.{digits}f}"


def saving(ours, theirs):
    """By how many per cent `ours` lie below `theirs`, from the paired differences."""
    return f"{shown(100 * (np.asarray(theirs) - ours) / np.mean(theirs))} %"


def table(header, rows):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
