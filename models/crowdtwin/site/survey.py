"""A camera's points from a tape measure: spots in its picture, and distances between them."""

from itertools import combinations
from typing import Annotated

import numpy as np
import shapely
from pydantic import Field, NonNegativeInt, PositiveFloat

from crowdtwin.arrays import Floats
from crowdtwin.errors import InputError
from crowdtwin.languages.messages import say
from crowdtwin.site.calibration import MOST_UNCERTAIN, Calibration
from crowdtwin.site.section import Section

MOST_SPOTS = 20
STARTS = 24
"""Guesses at the camera's slant. Distances alone also fit layouts that are folded over."""

TAPE_ERROR, TAPE_SHARE = 0.1, 0.02
"""Metres, and the share of a distance, by which it may disagree with the others."""

RIGID, STIFF = 0.02, 0.1
"""The least that distances change as spots move by a metre: at all, and with none to spare."""

THIN = 0.04
"""A triangle's height over its longest side, below which its turn cannot be told."""

FEWEST_PIXELS = 10.0
"""To a metre of floor, below which people are too small to find."""


class Survey(Section):
    """Trilateration. The picture settles which of two mirror images is the floor."""

    pixels: Annotated[tuple[tuple[float, float], ...], Field(max_length=MOST_SPOTS)]
    distances: Annotated[
        tuple[tuple[NonNegativeInt, NonNegativeInt, PositiveFloat], ...], Field(max_length=200)
    ]
    """The numbers of two spots, from 0, and the metres between them."""

    origin: tuple[float, float] = (0.0, 0.0)
    """Where on the floor the first spot is."""

    turn: float = 0.0
    """Degrees anticlockwise from the x axis to the way from the first spot to the second."""

    def solve(self) -> tuple[Floats, float]:
        """Each spot on the floor, and the most metres by which a distance is off."""
        self._check()
        seen = np.array(self.pixels) * [1, -1]
        fits = sorted((self._fit(guess) for guess in _guesses(seen)), key=lambda fit: fit[1].max())
        _, errors, stiffness = fits[0]
        if stiffness < RIGID:
            raise InputError(
                say(
                    "These distances leave a spot free to move. Measure from each spot to two "
                    "others, in triangles."
                )
            )
        if stiffness < STIFF and len(self.distances) == 2 * len(self.pixels) - 3:
            raise InputError(
                say("Three spots lie almost in a line. Measure one more distance, across them.")
            )
        metres = np.array([length for *_, length in self.distances])
        allowed = np.maximum(TAPE_ERROR, TAPE_SHARE * metres)
        if (errors > allowed).any():
            raise InputError(
                say(
                    "No floor has these distances: they disagree by {metres:.2f} m. Measure them "
                    "again.",
                    metres=errors.max(),
                )
            )
        layouts = [
            (spots * [1, side], off)
            for spots, off, _ in fits
            if (off <= allowed).all()
            for side in (1, -1)
        ]
        true = [(self._placed(spots), off) for spots, off in layouts if _turns_alike(spots, seen)]
        if not true:
            raise InputError(
                say(
                    "These distances do not fit the picture. Check which spots each is between; "
                    "a rectangle's corners go round in order."
                )
            )
        if any(np.abs(spots - true[0][0]).max() > 0.05 * metres.max() for spots, _ in true):
            raise InputError(say("Two layouts fit these distances. Measure one more."))
        return true[0][0], float(true[0][1].max())

    def _check(self) -> None:
        count, pairs = len(self.pixels), {frozenset(each[:2]) for each in self.distances}
        if count < 4:
            raise InputError(say("Click four or more spots."))
        if any(len(pair) < 2 or max(pair) >= count for pair in pairs):
            raise InputError(say("Each distance must be between two different spots."))
        if len(pairs) < 2 * count - 3:
            raise InputError(
                say(
                    "{spots} spots need {count} distances or more.",
                    spots=count,
                    count=2 * count - 3,
                )
            )

    def _fit(self, guess: Floats) -> tuple[Floats, Floats, float]:
        from scipy.optimize import least_squares

        ends, metres = np.array(self.distances)[:, :2].astype(int).T, np.array(self.distances)[:, 2]

        def lengths(flat: Floats) -> Floats:
            spots = flat.reshape(-1, 2)
            return np.hypot(*(spots[ends[0]] - spots[ends[1]]).T)

        start = guess.ravel() * metres.sum() / max(lengths(guess.ravel()).sum(), 1e-9)
        found = least_squares(lambda flat: lengths(flat) - metres, start, max_nfev=100)
        # Shifting and turning the whole change no distance.
        stiffness = np.linalg.svd(found.jac, compute_uv=False)[len(start) - 4]
        return found.x.reshape(-1, 2), np.abs(found.fun), float(stiffness)

    def _placed(self, spots: Floats) -> Floats:
        own = (spots - spots[0]) @ [1, 1j]
        turned = own * np.exp(1j * (np.radians(self.turn) - np.angle(own[1])))
        return np.column_stack([turned.real, turned.imag]) + self.origin


def floor_in_view(calibration: Calibration, size: tuple[int, int]) -> Floats:
    """The outline of the ground that a camera places well enough. It may have no corner."""
    shares = np.linspace(0, 1, 41)
    spots = calibration.to_floor(np.stack(np.meshgrid(shares, shares), axis=-1) * size)
    spots = spots[np.isfinite(spots).all(axis=1)]
    with np.errstate(all="ignore"):
        is_placed = calibration.uncertainty(spots) <= MOST_UNCERTAIN
        spots = spots[is_placed & (calibration.pixels_per_metre(spots) >= FEWEST_PIXELS)]
    hull = shapely.MultiPoint(spots).convex_hull
    if not hull.area:
        return np.empty((0, 2))
    return shapely.get_coordinates(hull.simplify(0.02 * hull.area**0.5))[:-1].round(2)


def _guesses(seen: Floats) -> list[Floats]:
    """The picture's layout, with its far side widened and its depth stretched."""
    x, y = ((seen - seen.mean(axis=0)) / np.maximum(np.ptp(seen, axis=0).max(), 1e-9)).T
    rng = np.random.default_rng(0)
    slants = zip(rng.uniform(0, 0.9, STARTS), np.exp(rng.uniform(0, 1.6, STARTS)), strict=True)
    return [
        np.column_stack([x, stretch * y]) / (1 - slant * y / max(y.max(), 1e-9))[:, None]
        + rng.normal(0, 0.02, seen.shape)
        for slant, stretch in slants
    ]


def _turns_alike(spots: Floats, seen: Floats) -> bool:
    """Any three spots go round the same way on the floor as in the picture."""
    triples = np.array(list(combinations(range(len(spots)), 3)))

    def turns(points: Floats) -> Floats:
        sides = points[triples] - points[np.roll(triples, 1, axis=1)]
        return np.linalg.det(sides[:, :2]) / np.maximum((sides**2).sum(axis=2).max(axis=1), 1e-12)

    ours, theirs = turns(spots), turns(seen)
    return not ((ours * theirs < 0) & (np.abs(ours) > THIN) & (np.abs(theirs) > THIN / 4)).any()
