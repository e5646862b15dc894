"""One slot of `tours`, from what has been heard to a cell for each UAV."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Observation, Rules, Underway
from uav_deploy_ros.planning.hex.belief import prior_array
from uav_deploy_ros.planning.hex.cells import chain_to, slot_generator
from uav_deploy_ros.planning.hex.client_map import ClientMap
from uav_deploy_ros.planning.tours.goals import CHAIN_PULL, TOUR_PULL, Goals
from uav_deploy_ros.planning.tours.lattice import CellLinks, steps_between
from uav_deploy_ros.planning.tours.search import Batteries, Work, improved
from uav_deploy_ros.planning.tours.step import best_step
from uav_deploy_ros.planning.tours.wants import wanted

_GAIN = 0.8
"""What serving a cell on the way is worth, in slots of progress on a tour."""
_TIED_GAIN = 4.0
"""It is worth this much more if every cell takes relays, which tours know nothing of."""
_TURN = 0.1
_OVER_PADS = 0.3
_DEPTH = 0.6
"""A cell that takes one more relay leads as if it were this many slots nearer."""


@dataclass(frozen=True)
class Pace:
    """How much fits in a slot."""

    clients: float
    """That one UAV serves."""
    fresh_battery: int
    swap: int
    """Slots, as in `Batteries`."""


class TourPlanner:
    """Its plans keep the radio's links, and not the hex planners' chain of neighbours."""

    def __init__(
        self,
        grid: HexGrid,
        rules: Rules,
        seed: int,
        pace: Pace,
        links: Callable[[int], CellLinks],
        prior: Mapping[int, float] | None,
        hops: Ints,
    ) -> None:
        """`links` gives them for a loss in dB, and `rules` has the move probability of one slot.

        A cell is left alone while there are fewer UAVs than its `hops`.
        """
        self._hops = hops
        self._grid, self._seed, self._pace, self._links = grid, seed, pace, links
        self._steps = steps_between(grid)
        self._clients = ClientMap(grid, rules, prior_array(grid, prior))
        self._tours: dict[int, list[int]] = {}
        """By the cell that each starts from, as UAVs come and go."""
        self._came_from: dict[int, int] = {}
        self._leading, self._patience = -1, 0

    def belief(self) -> Floats:
        return self._clients.expected

    def bound_for(self, cell: int) -> int:
        """The cell that is next in the tour of the UAV which was just sent to this one, or -1."""
        return next((each for each in self._tours.get(cell, ()) if each != cell), -1)

    def plan(self, observation: Observation, underway: Underway) -> tuple[int, ...]:
        """`observation.positions` are where the routes that are being flown end.

        Cells that are not next to those are a formation, which the flight finds its own way to.
        """
        grid, at = self._grid, np.array(observation.positions, dtype=np.int64)
        self._clients = self._clients.after(replace(observation, slot=underway.slot))
        links, generator = self._links(underway.loss_db), slot_generator(self._seed, observation)
        depths = self._depths(links, len(at))
        waiting = self._clients.expected.copy()
        waiting[list(underway.booked)] -= list(underway.booked.values())
        urgent = [
            cell for cell in underway.urgent if depths[cell] and not underway.booked.get(cell)
        ]
        work, gains = wanted(
            grid,
            np.maximum(waiting, 0),
            self._open(depths, waiting),
            urgent,
            self._pace.clients,
            len(at),
        )
        if len(set(at)) < len(at) or not links.hold(observation.positions):
            return self._formed(Goals(links, self._steps, at, gains), gains)
        tours = improved(
            self._steps,
            grid.base,
            at.tolist(),
            [self._tours.get(cell, []) for cell in observation.positions],
            work,
            Batteries(np.array(underway.slots_left), self._pace.fresh_battery, self._pace.swap),
            generator,
        )
        heads = np.array([tour[0] if tour else -1 for tour in tours])
        self._choose_leading(at, heads, depths, work, urgent)
        if self._patience < 0:
            return self._forced(links, at, gains)
        goals = self._goals(links, at, heads, depths, gains)
        worth = _GAIN + _TIED_GAIN * np.mean(depths[depths > 0] > 1) ** 2
        cells = best_step(*self._scored(at, goals, worth * gains), links, generator).tolist()
        self._tours = dict(zip(cells, tours, strict=True))
        self._came_from = dict(zip(cells, observation.positions, strict=True))
        if self._leading in cells:
            self._leading = -1
        return tuple(cells)

    def _depths(self, links: CellLinks, uavs: int) -> Ints:
        """UAVs in the shortest chain to each cell; 0 if these are too few."""
        depths = links.to_base.astype(np.int64)
        for depth in range(1, uavs):
            if depths.all() or not (last := depths == depth).any():
                break
            depths[links.between[last].any(axis=0) & (depths == 0)] = depth + 1
        return np.where(self._hops > uavs, 0, depths)

    def _open(self, depths: Ints, waiting: Floats) -> Bools:
        """The base serves its own cell, and is helped only with more than anyone else has."""
        base, open_cells = self._grid.base, depths > 0
        open_cells[base] = waiting[base] > max(
            self._pace.clients, (waiting.sum() - waiting[base]) / 2
        )
        return open_cells

    def _choose_leading(
        self, at: Ints, heads: Ints, depths: Ints, work: Work, urgent: list[int]
    ) -> None:
        """One cell at a time gets whatever relays it needs, so that the swarm always gets on."""
        leading = self._leading
        if urgent:
            leading = urgent[0]
        elif (leading < 0 or not work.slots[leading]) and (heads >= 0).any():
            cells = heads[heads >= 0]
            costs = self._steps[at[heads >= 0], cells] - _DEPTH * depths[cells]
            leading = int(cells[(costs - work.worth[cells] / work.worth.max()).argmin()])
        elif not (heads >= 0).any():
            leading = -1
        self._patience -= 1
        if leading != self._leading or leading < 0:
            way = int(self._steps[at, leading].min()) + int(depths[leading])
            self._leading, self._patience = leading, 2 * way + 2

    def _goals(self, links: CellLinks, at: Ints, heads: Ints, depths: Ints, gains: Floats) -> Goals:
        goals = Goals(links, self._steps, at, gains)
        goals.follow(heads)
        if self._leading >= 0 and self._leading not in goals.cells:
            goals = Goals(links, self._steps, at, gains)
            goals.reach(self._leading, heads, CHAIN_PULL)
            goals.follow(heads)
        for uav in np.argsort(self._steps[at, heads], kind="stable"):
            if goals.cells[uav] < 0 <= heads[uav] and goals.reach(heads[uav], heads, TOUR_PULL):
                goals.follow(heads)
        # With nothing left for it to do, a UAV makes for home.
        homeward = 1.1 * np.maximum(self._steps[self._grid.base], 1) * (heads < 0).any()
        goals.fill(self._prices(3 * gains) + homeward)
        return goals

    def _prices(self, gains: Floats) -> Floats:
        prices = -gains
        prices[self._grid.base] += 3 * (gains[self._grid.base] == 0)
        return prices

    def _scored(self, at: Ints, goals: Goals, gains: Floats) -> tuple[Ints, Floats]:
        grid = self._grid
        options = np.column_stack([at, grid.neighbour_table[at]])
        scores = gains[options] - _OVER_PADS * (options == grid.base)
        scores -= goals.pulls[:, None] * self._steps[goals.cells[:, None], options]
        before = [self._came_from.get(cell, cell) for cell in at.tolist()]
        courses = grid.centres[at] - grid.centres[before]
        turns = grid.centres[options] - grid.centres[at, None] - courses[:, None]
        scores -= _TURN / 4 * (turns**2).sum(axis=-1)
        return options, np.where(options >= 0, scores, -np.inf)

    def _forced(self, links: CellLinks, at: Ints, gains: Floats) -> tuple[int, ...]:
        """Single slots have not got there. A chain of neighbours always has a way."""
        goals, nobody = Goals(links, self._steps, at, gains), np.full(len(at), -1)
        chain = chain_to(self._grid, self._leading)
        for cell in chain if len(chain) <= len(at) else [self._leading]:
            goals.reach(cell, nobody, CHAIN_PULL)
        self._leading = -1
        return self._formed(goals, gains)

    def _formed(self, goals: Goals, gains: Floats) -> tuple[int, ...]:
        goals.fill(self._prices(0.5 * gains))
        self._came_from = {}
        return tuple(goals.cells.tolist())
