"""What a deployment is worth, given the deployments that are meant to follow it.

The map is run forward through a few slots of deployments, and the cost of the clients that remain
is run backward through them. That prices a client in each cell and slot: one that a later slot will
serve anyway is cheap, and one about to slip into a far corner is dear. Seeing a client is worth the
chance that the next plan then goes and serves it.

The constants were fitted on grids, fleets and seeds other than those that the benchmarks report.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.compiled import compiled
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Rules
from uav_deploy_ros.planning.hex.cells import chain_to, distances
from uav_deploy_ros.planning.hex.walk import Walk

FAR_COST = 1.7
"""Natural logarithm of how much more a client costs at the end of the chain than at the base."""
FAR_POWER = 1.4
"""Above 1, so that the cost rises most in the outer rings."""
CATCH = 0.55
"""The chance that a lone client which comes into view is served by the next plan."""
CROWDING = 1.8
"""How fast that chance falls as more clients come into view at once."""
SIGHT = 0.5
"""Worth of a client in view, as a share of what catching it saves."""
TRUST = 0.9
"""How far a later deployment is counted on. It will be planned again before it is flown."""
CERTAINTY = 1.8
"""How much more a counted client is worth than an expected one."""
CONCAVE = 0.35
"""Favours clearing a cell of few over thinning a crowd, which is easily found again."""
PULL = 0.02
"""Height of the slope towards the dearest cell, which leads on where nothing else is in range."""
VISIT = 0.8
"""How far the worth of clients that stand still is counted in visits rather than heads."""


@dataclass(frozen=True)
class Outlook:
    """The clients at the start of one slot."""

    clients: Floats
    exact: Bools
    """Where `clients` is a count, rather than the mean of a Poisson number."""
    caught: Floats
    """Share of each cell's clients that will be served because the slot before saw them."""


@dataclass(frozen=True)
class Prices:
    """What `Annealer.best` maximises."""

    gain: Floats
    sight: Floats
    slope: Floats
    """The part of the first column of `gain` that only leads the way."""


class Lookahead:
    """Forecasts and prices for one slot's planning."""

    def __init__(self, grid: HexGrid, rules: Rules, walk: Walk, uavs: int, all_seen: bool) -> None:
        self._grid, self._rules, self._walk, self._uavs = grid, rules, walk, uavs
        self._all_seen = all_seen
        self._reachable = (grid.hops >= 0) & (grid.hops <= uavs)
        far = np.clip(grid.hops / max(1, grid.hops[self._reachable].max()), 0, 1)
        self._last_cost: Floats = np.exp(FAR_COST * far**FAR_POWER)
        self._stakes = self._last_cost * self._reachable

    def advance(self, now: Outlook, cells: Sequence[int]) -> tuple[Floats, Outlook]:
        """The share of each cell's clients that is served with UAVs in `cells`; the next slot."""
        grid = self._grid
        nodes = np.array([grid.base, *cells])
        share, view = _cover(
            now.clients, now.exact, now.caught, nodes, self._rules.capacity, grid.neighbour_table
        )
        later = self._walk.forward(now.clients * (1 - share))
        exact = now.exact & (self._walk.probability == 0)
        return share, Outlook(
            later, exact, np.where((view | self._all_seen) & ~exact, _catch(later), 0.0)
        )

    def costs(self, served_shares: Sequence[Floats], slots: int, impatience: float) -> list[Floats]:
        """For each of `slots`, by cell: the cost of a client that is not served in that slot.

        A slot's wait costs the share `impatience`, without which work would be put off for ever.
        """
        costs = [self._walk.backward(self._last_cost)]
        for share in served_shares[:0:-1]:
            later = (1 - impatience) * costs[0] * (1 - TRUST * share)
            costs.insert(0, self._walk.backward(later + impatience * self._last_cost))
        return costs + costs[-1:] * (slots - len(costs))

    def prices(self, now: Outlook, cost: Floats, next_cost: Floats) -> Prices:
        """The gain of each UAV in each cell, and the worth of having each cell in view."""
        rules = self._rules
        gain, unserved, target = _gains(
            now.clients, now.exact, now.caught, cost, self._stakes, self._grid.base,
            rules.capacity, self._uavs if rules.stacking else 1, self._walk.probability,
        )  # fmt: skip
        later = self._walk.forward(unserved)
        sight = np.minimum(later, rules.capacity) * next_cost * self._reachable
        sight *= 0 if self._all_seen else SIGHT * _catch(later)
        slope = PULL * (gain[target, 0] + sight[target]) * _slope_to(self._grid, target)
        gain[:, 0] += slope
        return Prices(gain, sight, slope)


@lru_cache(maxsize=16)
def _slope_to(grid: HexGrid, target: int) -> Floats:
    away = distances(grid, [target], np.arange(len(grid)))[0]
    slope: Floats = 1 - away / (1 + away.max())
    slope[chain_to(grid, target)] += 0.5
    return slope


def _catch(clients: Floats) -> float:
    """A swarm can go after a few scattered clients, but not after a crowd."""
    company = float(clients @ clients) / max(float(clients.sum()), 1e-12)
    return CATCH / (1 + CROWDING * company)


@compiled
def _gains(
    clients: Floats,
    exact: Bools,
    caught: Floats,
    cost: Floats,
    stakes: Floats,
    base: int,
    capacity: int,
    deepest: int,
    move_probability: float,
) -> tuple[Floats, Floats, int]:
    """The gain of each UAV in each cell; the clients left to be seen; and the dearest cell."""
    most = 0.0
    for count in clients:
        most = max(most, count)
    gain = np.zeros((len(clients), min(deepest, int((most + 2 * math.sqrt(most)) / capacity) + 1)))
    unserved = np.zeros(len(clients))
    by_visits = VISIT * (1 - move_probability) ** 4
    target, dearest = base, 0.0
    for cell in range(len(clients)):
        count, sure = clients[cell], exact[cell]
        if not (count > 0 and stakes[cell] > 0):
            continue
        # Those in view now may be served in this very slot, and then there is nothing to see.
        unserved[cell] = count * (1 - caught[cell]) * (move_probability / 2 if sure else 1.0)
        # The target ignores the later slots' plans, which would make it flip from slot to slot.
        if cell != base and min(count, capacity) * stakes[cell] > dearest:
            target, dearest = cell, min(count, capacity) * stakes[cell]
        worth = capacity * cost[cell] * (1 - caught[cell]) * (CERTAINTY if sure else 1.0)
        for level in range(gain.shape[1]):
            room = capacity * (level + (cell == base))
            before = _served(count, sure, room)
            work = max(0.0, _served(count, sure, room + capacity) - before) / capacity
            if work == 0:
                break
            if sure:
                work **= 1 - CONCAVE
            visit = _served(count, sure, room + 1) - before
            gain[cell, level] = worth * (work + by_visits * (visit - work))
    return gain, unserved, target


@compiled
def _cover(
    clients: Floats, exact: Bools, caught: Floats, nodes: Ints, capacity: int, neighbours: Ints
) -> tuple[Floats, Bools]:
    """The share of each cell's clients that is served, and whether `nodes` have it in view."""
    share, view = caught.copy(), np.zeros(len(clients), np.bool_)
    for cell in nodes:
        room = 0
        for other in nodes:
            room += capacity * (other == cell)
        count = max(clients[cell], 1e-12)
        share[cell] = 1 - (1 - caught[cell]) * (1 - _served(count, exact[cell], room) / count)
        view[cell] = True
        for side in range(6):
            if neighbours[cell, side] >= 0:
                view[neighbours[cell, side]] = True
    return share, view


@compiled
def _served(clients: float, exact: bool, room: int) -> float:
    """E[min(room, X)], where X is `clients` if exact, and else Poisson with that mean."""
    if exact or room == 0 or clients > 500:
        return min(clients, float(room))
    served, chance, more = 0.0, math.exp(-clients), -math.expm1(-clients)
    for count in range(1, room + 1):
        served += more
        chance *= clients / count
        more -= chance
        if more < 1e-9 * served:
            break
    return min(served, clients)
