"""The two signs that came before the crush of 2006 at Mina: stop-and-go waves, then turbulence
(Helbing, Johansson and Al-Abideen 2007).

Jitter alone can look like either, so each also needs a dense crowd, a patch of floor, and time.
"""

from collections import deque
from dataclasses import dataclass
from enum import Enum

import numpy as np

from crowdtwin.arrays import Bools, Floats
from crowdtwin.measures.grid import SMOOTHING, Grid
from crowdtwin.measures.pressure import DENSE, TURBULENCE
from crowdtwin.twin.density_map import DensityMap
from crowdtwin.vision.view import SiteView

JAMMED = 3.0
"""People/m² from which people stop because they must, and below which a cell's past is dropped."""

AVERAGING = 1.0
"""Seconds over which velocity is averaged, against jitter and the sway of each step."""

WINDOW, PERSISTENCE = 6.0, 10.0
"""Seconds over which velocity varies, and for which pressure must stay high. One start or stop
has left the window before then."""

STOPPED, GOING = 0.06, 0.22
"""m/s below which a crowd stands, and above which it has started again."""

WAVES, SHORTEST_WAVE, WAVE_MEMORY = 3, 8.0, 150.0
"""So many stops, each these seconds after the last and all within these, are waves. At Mina one
came every 45 s."""

SMALLEST_PATCH = 2.0
"""m² that must show a sign."""

LONGEST_STEP = 3.0
"""Seconds between two steps beyond which they tell nothing of anyone's velocity."""

TOP_SPEED = 3.0
"""m/s. Nobody in a jam is faster, so that is a track that has jumped to someone else."""


class HazardKind(Enum):
    """The values are public: they are in messages, and are labels in Prometheus."""

    TURBULENCE = "turbulence"
    STOP_AND_GO = "stop_and_go"


@dataclass(frozen=True)
class Hazard:
    """Where on the floor a sign is strongest."""

    kind: HazardKind
    x: float
    y: float


class HazardMonitor:
    """Takes the steps of one run in order."""

    def __init__(self) -> None:
        self._earlier: SiteView | None = None
        self._cells: _Cells | None = None

    def read(self, view: SiteView, crowd: DensityMap) -> tuple[float, tuple[Hazard, ...]]:
        """The highest crowd pressure in 1/s² where people are dense, and the signs that last."""
        earlier, self._earlier = self._earlier, view
        is_jammed = crowd.density.max(initial=0.0) >= JAMMED
        if earlier is None or not is_jammed or not 0 < view.t - earlier.t <= LONGEST_STEP:
            self._cells = None
            return 0.0, ()
        cells = self._cells = self._cells or _Cells(crowd.grid)
        cells.update(view.t, crowd.density, _flux(crowd.grid, view, earlier))
        signs = (
            (HazardKind.TURBULENCE, view.t - cells.calm_at >= PERSISTENCE),
            (HazardKind.STOP_AND_GO, view.t - cells.stops[0] <= WAVE_MEMORY),
        )
        hazards = tuple(
            Hazard(kind, *_densest(crowd, shown))
            for kind, shown in signs
            if crowd.grid.areas[shown].sum() >= SMALLEST_PATCH
        )
        return float(cells.pressure.max()), hazards


class _Cells:
    """The recent past of each cell of the map."""

    def __init__(self, grid: Grid) -> None:
        shape = grid.areas.shape
        self.pressure, self.calm_at = np.zeros(shape), np.full(shape, np.inf)
        self.stops = np.full((WAVES, *shape), -np.inf)
        self._going = np.zeros(shape, bool)
        self._fluxes: deque[tuple[float, Floats]] = deque()
        self._moments: deque[tuple[float, Floats]] = deque()

    def update(self, t: float, density: Floats, flux: Floats) -> None:
        people, *momentum = _mean(self._fluxes, t, flux, AVERAGING)
        vx, vy = np.divide(momentum, np.maximum(people, 1e-9))
        moments = np.stack([density, vx, vy, vx**2 + vy**2])
        usual, mean_x, mean_y, square = _mean(self._moments, t, moments, WINDOW)
        variance = np.maximum(square - mean_x**2 - mean_y**2, 0)
        self.pressure = np.where(usual >= DENSE, usual * variance, 0.0)
        self.calm_at = np.where(self.pressure < TURBULENCE, t, np.minimum(self.calm_at, t))

        speed, jammed = np.hypot(vx, vy), (usual >= JAMMED) & (people > 1e-6)
        stopping = self._going & (speed < STOPPED) & jammed
        self._going = (self._going | (speed > GOING)) & ~stopping & jammed
        stopping &= t - self.stops[-1] >= SHORTEST_WAVE
        self.stops[:-1, stopping] = self.stops[1:, stopping]
        self.stops[-1, stopping] = t
        self.stops[:, usual < JAMMED] = -np.inf


def _mean(recent: deque[tuple[float, Floats]], t: float, newest: Floats, seconds: float) -> Floats:
    recent.append((t, newest))
    while t - recent[0][0] > seconds:
        recent.popleft()
    return np.asarray(sum(values for _, values in recent)) / len(recent)


def _flux(grid: Grid, view: SiteView, earlier: SiteView) -> Floats:
    """Smoothed, for each cell: the people whose velocity is known, and their momentum."""
    xy, people, velocity = view.moving(earlier)
    known = np.hypot(*velocity.T) <= TOP_SPEED
    weights = people[known], *(people[known] * velocity[known].T)
    return np.stack([grid.smoothed(grid.total(xy[known], w), SMOOTHING) for w in weights])


def _densest(crowd: DensityMap, among: Bools) -> tuple[float, float]:
    row, column = np.unravel_index(np.argmax(crowd.density * among), among.shape)
    x, y = crowd.grid.origin + (np.array([column, row]) + 0.5) * crowd.grid.cell
    return round(float(x), 1), round(float(y), 1)
