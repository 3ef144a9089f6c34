"""How the parts of a site model are stored, and how they follow a site file that changes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]


def by_name(
    stored: NDArray[Any], names: Sequence[str], wanted: Sequence[str], into: NDArray[Any]
) -> None:
    """Copy the rows of the `names` that are still `wanted`. Those that are new keep their start."""
    for row, name in enumerate(names):
        if name in wanted:
            into[wanted.index(name)] = stored[row]


def names_of(names: Sequence[str]) -> NDArray[np.str_]:
    """As an array that needs no pickling."""
    return np.array(names, str)
