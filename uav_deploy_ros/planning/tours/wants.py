"""Which cells are worth a visit: those with clients, and those from which most may be found."""

from collections.abc import Sequence

import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.planning.tours.search import Work

SURE = 0.5
"""With this many clients expected, a cell is visited. With fewer it is enough to listen to it."""
_LOOKOUTS_PER_UAV = 2
_FAINT = 0.1
"""A lookout that hears less than this share of the best cell's clients is not worth the way."""
_PATIENT, _SEARCHING = 0.3, 3.0
"""What a slot of the mean client's waiting costs, in slots of the whole mission."""
_URGENT = 30.0


def wanted(
    grid: HexGrid,
    waiting: Floats,
    open_cells: Bools,
    urgent: Sequence[int],
    per_slot: float,
    uavs: int,
) -> tuple[Work, Floats]:
    """The work, and from 0 to 1 what a UAV gains in each cell.

    `waiting` is the expected clients by cell, of whom a UAV serves `per_slot` in a slot.
    """
    sure = (waiting >= SURE) & open_cells
    slots = np.where(sure, np.ceil(waiting / per_slot - 1e-9), 0).astype(np.int64)
    worth = np.where(sure, np.minimum(waiting, 1.0), 0.0)
    around = np.column_stack([np.arange(len(grid)), grid.neighbour_table])
    unheard = np.append(np.where(sure | ~open_cells, 0.0, waiting), 0.0)  # The last is for -1.
    for _ in range(_LOOKOUTS_PER_UAV * uavs - int(sure.sum()) if unheard.any() else 0):
        # Its own cell counts twice, as clients there are served as well as found.
        heard = (unheard[around].sum(axis=1) + unheard[:-1]) / 2 * (open_cells & (slots == 0))
        cell = int(heard.argmax())
        if heard[cell] <= max(1e-9, _FAINT * worth.max(where=~sure, initial=0.0)):
            break
        slots[cell], worth[cell], unheard[around[cell]] = 1, min(heard[cell], SURE), 0.0
    gains = worth / max(worth.max(), 1e-9)
    worth *= (_SEARCHING if (slots > 0).sum() > sure.sum() else _PATIENT) / max(worth.sum(), 1e-9)
    for rank, cell in enumerate(urgent):
        slots[cell], worth[cell], gains[cell] = max(1, slots[cell]), _URGENT / (1 + rank), 1.0
    return Work(slots, worth), gains
