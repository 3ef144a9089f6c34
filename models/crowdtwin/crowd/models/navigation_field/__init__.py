"""The navigation potential field of Guo et al. 2026 (sections 2.2.2 and 2.2.3), led by PI-STGCN.

docs/researchers/navigation-field.md gives the equations and what differs from the paper.
"""

from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.clock import FORECAST_STEPS, OBSERVED_STEPS, STEP
from crowdtwin.crowd.model import CrowdModel
from crowdtwin.crowd.models.navigation_field.board import TICK, Board
from crowdtwin.crowd.models.navigation_field.cells import NO_CELL, lay_cells
from crowdtwin.crowd.models.navigation_field.paths import MOST_VISITS, VISIT
from crowdtwin.crowd.models.navigation_field.planning import NO_FORECAST, plan
from crowdtwin.crowd.models.navigation_field.potential import NOBODY
from crowdtwin.crowd.models.navigation_field.walker import WALKER
from crowdtwin.crowd.models.navigation_field.walking import walk
from crowdtwin.crowd.people import Crowd, positions
from crowdtwin.forecast.histories import Histories

if TYPE_CHECKING:
    from crowdtwin.forecast.forecaster import Forecaster

TIME_GAP = 0.5
"""Seconds before a cell that was left is entered again, which sets the flow through a door."""


class NavigationField(CrowdModel):
    """People on a 0.4 m grid descend a potential along their own forecast."""

    memory = WALKER
    step = TICK

    @cached_property
    def forecaster(self) -> "Forecaster":
        return _shipped_forecaster()

    @cached_property
    def _board(self) -> Board:
        cells = self.terrain.remember("navigation cells", lambda: lay_cells(self.terrain))
        return Board(
            cells,
            holders=np.full(len(cells.room), NOBODY, np.int32),
            free_at=np.zeros(len(cells.room)),
            time_gap=TIME_GAP / self.parameters.door_flow,
            anchors=np.zeros((FORECAST_STEPS + 1, 2)),
            visits=np.zeros(MOST_VISITS, VISIT),
        )

    def on_spawn(self, crowd: Crowd, first: int) -> None:
        people, walkers = crowd.people[first:], crowd.memory[first:]
        walkers["cell"] = NO_CELL
        # Someone who appears on the move was a step back a step ago.
        velocity = np.column_stack([people["vx"], people["vy"]])
        walkers["past"][:, -1] = positions(people) - STEP * velocity
        walkers["seen"] = velocity.any(axis=1)

    def move(self, crowd: Crowd, t: float, trail: Floats) -> None:
        step, ticks = divmod(round(t / TICK), round(STEP / TICK))
        if ticks == 0:
            walkers = crowd.memory
            walkers["past"][:, :-1] = walkers["past"][:, 1:]
            walkers["past"][:, -1] = positions(crowd.people)
            walkers["seen"] = np.minimum(walkers["seen"] + 1, OBSERVED_STEPS)
            due = (walkers["length"] == 0) | (step % FORECAST_STEPS == 0)
            self._plan(crowd, np.flatnonzero(due & (walkers["seen"] >= 2)), t)
        walk(crowd.grid, crowd.fields, self._board, crowd.people, crowd.memory, t, trail)

    def _plan(self, crowd: Crowd, rows: Ints, t: float) -> None:
        """Forecast the people in `rows` from the simulated past, and renew the paths."""
        modes: Floats = np.zeros((0, 0, FORECAST_STEPS, 2), np.float32)
        scores: Floats = np.zeros((0, 0), np.float32)
        if len(rows):
            seen = np.arange(OBSERVED_STEPS, 0, -1) <= crowd.memory["seen"][:, None]
            histories = Histories.around(crowd.memory["past"], seen)[rows]
            _, _, modes, scores = self.forecaster.predict_histories(histories)
        forecasts = np.full(len(crowd), NO_FORECAST)
        forecasts[rows] = np.arange(len(rows))
        arrays = crowd.people, crowd.memory, forecasts, modes, scores
        plan(crowd.grid, crowd.fields, self._board, *arrays, t)


@cache
def _shipped_forecaster() -> "Forecaster":
    from crowdtwin.forecast.forecaster import Forecaster

    return Forecaster.load()


MODEL = NavigationField
