"""Serves as many known clients as one slot allows, by one exact integer model.

The objective is that of Osumi, Kimura, Hirata, Premachandra and Cheng (2023), section 3.1. Their
model places chains, group by group (see `ilp_grouped`). Here a flow from the base to every occupied
cell allows any tree, and a transport from the UAVs' present cells keeps the movement range.
"""

from collections import Counter

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Observation, Rules
from uav_deploy_ros.planning.hex.cells import demand, distances, slot_generator
from uav_deploy_ros.planning.hex.milp import Model
from uav_deploy_ros.planning.hex.options import number
from uav_deploy_ros.planning.hex.steering import Steering, matched, service
from uav_deploy_ros.planning.legality import Moves, legal_moves


class IlpPlanner:
    """Breaks ties by less flight, and searches when it can serve no one."""

    def __init__(self, grid: HexGrid, rules: Rules, seed: int, time_limit_s: float = 10.0) -> None:
        self._grid, self._rules, self._seed = grid, rules, seed
        self._time_limit_s = number("time_limit_s", time_limit_s, 0)
        self._steering = Steering(grid, rules)
        self.proven = True
        """Whether the solver finished the last plan within the time limit."""

    def plan(self, observation: Observation) -> tuple[int, ...]:
        grid, rules = self._grid, self._rules
        moves = legal_moves(grid, rules, observation.positions)
        generator = slot_generator(self._seed, observation)
        waiting = demand(grid, rules, observation.counts)
        gain = service(rules, waiting, len(moves.origins))
        self._steering.note(observation)

        # A good legal plan comes first. It stands if the time runs out, and the solver need only
        # look for better ones.
        cells, served = self._steering.annealer.best(moves, gain, generator)
        better, self.proven = self._solve(moves, gain, round(served) + 1)
        if better is None and not served:
            return self._steering.search(moves, waiting, generator)
        return self._steering.shortest_flight(moves, gain, better or cells, generator)

    def _solve(
        self, moves: Moves, gain: Floats, least_served: int
    ) -> tuple[tuple[int, ...] | None, bool]:
        """The plan that serves most, if one serves `least_served`; and whether that is proven."""
        grid, uavs = self._grid, len(moves.origins)
        joinable = np.flatnonzero((grid.hops >= 0) & (grid.hops <= uavs))
        fleets = Counter(zip(moves.origins, moves.limits, strict=True))
        in_range = {key: distances(grid, key[:1], joinable)[0] <= key[1] for key in fleets}
        cells = joinable[np.any([*in_range.values()], axis=0)].tolist() if uavs else []
        if not self._rules.stacking:
            cells = [cell for cell in cells if cell != grid.base]
        if np.sort(gain[cells], axis=None)[-uavs:].sum() < least_served:
            return None, True

        model = Model()
        # layers[cell][k] says that the cell holds more than k UAVs; spares serve nobody.
        layers = {
            cell: [
                model.variable(worth=worth, whole=True)
                for level, worth in enumerate(gain[cell])
                if worth or not level
            ]
            for cell in cells
        }
        occupied = {cell: layers[cell][0] for cell in cells}
        model.require_worth(least_served)
        for cell in cells:
            if self._rules.stacking:
                layers[cell].append(model.variable(uavs, whole=True))
                model.require(layers[cell][-1:], [occupied[cell]], most=0, factor=uavs)
            for layer in layers[cell][1:-1]:
                model.require([layer], [occupied[cell]], most=0)
        _require_link(model, grid, occupied, uavs)
        _tighten(model, grid, occupied, [cell for cell in cells if gain[cell, 0]], uavs)

        if all(reach.all() for reach in in_range.values()):
            model.require((index for cell in cells for index in layers[cell]), (), uavs, uavs)
        else:
            arrivals: dict[int, list[int]] = {cell: [] for cell in cells}
            for key, count in fleets.items():
                flights = {c: model.variable(count) for c in joinable[in_range[key]] if c in layers}
                model.require(flights.values(), (), count, count)
                for cell, flight in flights.items():
                    arrivals[cell].append(flight)
            for cell in cells:
                model.require(arrivals[cell], layers[cell], 0, 0)

        solution = model.solve(self._time_limit_s)
        if solution.values is None:
            return None, solution.proven
        loads: Ints = np.rint([solution.values[layers[cell]].sum() for cell in cells]).astype(int)
        return matched(grid, moves, np.repeat(cells, loads).tolist()), solution.proven


def _require_link(model: Model, grid: HexGrid, occupied: dict[int, int], uavs: int) -> None:
    """The base sends one unit of flow to each occupied cell, through occupied cells only."""
    cells = [cell for cell in occupied if cell != grid.base]
    inflow: dict[int, list[int]] = {cell: [] for cell in cells}
    outflow: dict[int, list[int]] = {cell: [] for cell in (grid.base, *cells)}
    for cell in cells:
        # A cell next to the base needs no other parent.
        for parent in (grid.base,) if grid.hops[cell] == 1 else grid.neighbours(cell):
            if parent in outflow:
                flow = model.variable(uavs - grid.hops[parent])
                inflow[cell].append(flow)
                outflow[parent].append(flow)
    for cell in cells:
        model.require(inflow[cell], [occupied[cell], *outflow[cell]], 0, 0)
        model.require(inflow[cell], [occupied[cell]], most=0, factor=uavs - grid.hops[cell] + 1)


def _tighten(
    model: Model, grid: HexGrid, occupied: dict[int, int], wanted: list[int], uavs: int
) -> None:
    """A chain crosses each ring round either end. The relaxed flow does not imply that."""
    cells, indices = np.array(list(occupied)), np.array(list(occupied.values()))
    hops = grid.hops[cells]
    for cell in wanted:
        away = distances(grid, [cell], cells)[0]
        on_the_way = away + hops <= uavs
        rings = [hops == ring for ring in range(1, grid.hops[cell])]
        rings += [away == ring for ring in range(1, grid.distance(cell, grid.base))]
        for ring in rings:
            model.require([occupied[cell]], indices[ring & on_the_way].tolist(), most=0)
