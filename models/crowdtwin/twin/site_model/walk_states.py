"""The states of the route chain: a cell of the floor, and standing or a heading."""

from itertools import product

import numpy as np

from crowdtwin.arrays import Bools, Floats, Ints

CELL = 2.0
SPOTS = 4
"""Along a cell. Spots say where within a cell people keep, and so in which zone."""

HEADINGS = 12
STANDING, SHUFFLING, FIRST_HEADING, UNKNOWN, PORTAL = 0, 1, 2, 14, 15
"""The modes. A portal is no place, but the entrance or the exit with a number."""

WALKING, STILL = 0.35, 0.2
"""m/s: from which someone walks, and over 10 s below which they stand."""

BITS, WRAP = 30, 8192
"""A state's key has two coordinates, which wrap round after 16 km, and a mode."""


def keys_of(cells: Ints, modes: Ints | int) -> Ints:
    """The key of each state."""
    return np.asarray((cells[..., 0] % WRAP << 17) + (cells[..., 1] % WRAP << 4) + modes)


def portals(numbers: Ints) -> Ints:
    """The keys of entrances or exits. Number 0 is anywhere else."""
    return (numbers << 4) + PORTAL


def modes_of(keys: Ints) -> Ints:
    """The mode of each state."""
    return keys & 15


def is_still(keys: Ints) -> Bools:
    """Whether each state is one of standing or shuffling."""
    return modes_of(keys) <= SHUFFLING


def nearby_states(xy: Floats, velocity: Floats, drift: Floats) -> tuple[Ints, Floats]:
    """The eight states around each person, (n, 8), with trilinear weights.

    `velocity` is NaN where it is not known, and `drift` is their mean speed over 10 s.
    """
    speed = np.hypot(*velocity.T)
    turn = np.nan_to_num(np.arctan2(velocity[:, 1], velocity[:, 0])) / (2 * np.pi) * HEADINGS
    place = np.column_stack([xy / CELL, turn])[:, None]
    corners = np.floor(place).astype(np.int64) + np.array(list(product((0, 1), repeat=3)))
    resting = np.where(np.isnan(speed), UNKNOWN, np.where(drift < STILL, STANDING, SHUFFLING))
    headings = FIRST_HEADING + corners[..., 2] % HEADINGS
    modes = np.where((speed >= WALKING)[:, None], headings, resting[:, None])
    return keys_of(corners, modes), np.prod(1 - np.abs(place - corners), axis=-1)


def spots_of(xy: Floats, states: Ints) -> Ints:
    """A key for each person's cell, whether they are still, and their spot in the cell."""
    within = np.floor((xy / CELL + 0.5) * SPOTS).astype(np.int64) % SPOTS
    return (cell_classes(states) << 4) + within[:, 0] * SPOTS + within[:, 1]


def cell_classes(states: Ints) -> Ints:
    """The same for all states of a cell that are still, and for all that are not."""
    return (states >> 4 << 1) + is_still(states)


def spot_positions(spots: Ints, corner: Floats) -> Floats:
    """The middle of each spot, on a floor whose least x and y are `corner`."""
    cells, within = np.column_stack([spots >> 18, spots >> 5]), spots[:, None] & 15
    first = np.floor(corner / CELL).astype(np.int64) - 2
    offsets = (np.hstack([within // SPOTS, within % SPOTS]) + 0.5) / SPOTS - 0.5
    return np.asarray(((cells - first) % WRAP + first + offsets) * CELL)
