"""Where clients are expected to be, given everything that the swarm has seen.

The map is a mean count for each cell, moved along with the clients and overwritten by what is
counted. It keeps clients that were seen once apart from those that never were. For the latter, the
site is covered with overlapping patches, each of an unknown density that is estimated from the new
clients it has produced so far. So an empty half of the site is soon left alone, and a crowded
corner is expected to hold more. One more patch stands for late arrivals.

The number of patches is fixed, so memory grows in step with the cells.
"""

import copy
from collections import Counter
from collections.abc import Mapping

import numpy as np
from scipy import special

from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Observation, Rules
from uav_deploy_ros.planning.hex.walk import Walk

PATCHES_ACROSS = 5
PATCH_FIRMNESS = 0.25
"""How many clients' worth of evidence the site's mean density has in each patch."""
PRIOR_FIRMNESS = 3.0
"""The same with a prior map, which already says where the crowds are."""
FIRST_DENSITY = 2.0
"""Clients per cell before anything is seen."""
OFF_MAP_SHARE = 0.05
"""Of the clients on a prior map, the share that we expect besides, anywhere."""
FIRST_ARRIVALS = 0.02
"""Clients per slot, on the whole site, before any is seen to arrive."""
ARRIVAL_FIRMNESS = 0.02
ARRIVAL_MEMORY = 0.7
"""Share of the evidence on arrivals that outlives a slot, as arrivals start and stop."""
WELL_SEEN = 6.0
"""Clients' worth of looking after which a patch has half its say in the mean density."""
_LONGEST_GAP_SLOTS = 50
_TINY = 1e-9


class ClientMap:
    """A value: `after` returns a new map, and no array is changed once a map holds it."""

    def __init__(self, grid: HexGrid, rules: Rules, prior: Floats | None) -> None:
        size = len(grid)
        self._base, self._capacity = grid.base, rules.capacity
        self.walk = Walk(grid, rules.client_move_probability)
        self.in_view: Bools = np.zeros(size, dtype=np.bool_)
        """The cells whose count is certain."""
        self._seen = np.zeros(size)
        pattern, self._firmness = np.full(size, FIRST_DENSITY), PATCH_FIRMNESS
        if prior is not None:
            pattern = prior + OFF_MAP_SHARE * max(1.0, prior.sum()) / size
            self._firmness = PRIOR_FIRMNESS
        self._arrivals = (grid.hops >= 0) * FIRST_ARRIVALS / size
        self._patches = np.column_stack([_patches(grid) * pattern[:, None], np.zeros(size)])
        """Never-seen clients at a density of 1. The last column is the arrivals."""
        self._found = np.zeros(self._patches.shape[1])
        self._looked_at = np.zeros(self._patches.shape[1])
        self._slot: int | None = None

    @property
    def expected(self) -> Floats:
        """Waiting clients in each cell."""
        return self._seen + self._patches @ self._densities(self._found)

    def after(self, observation: Observation) -> "ClientMap":
        """The map one slot on: clients were served, then moved, and then were counted."""
        new = copy.copy(self)
        new._slot = observation.slot
        cells = np.array(sorted(observation.counts), dtype=np.int64)
        counts = np.array([observation.counts[cell] for cell in cells.tolist()], dtype=np.float64)
        if self._slot is not None or observation.served:
            new._serve(observation.served, Counter((self._base, *observation.positions)))
            if self._slot is not None:
                for _ in range(min(observation.slot - self._slot, _LONGEST_GAP_SLOTS) - 1):
                    new._move()
                new.walk = new.walk.taught(new.expected, cells, counts)
            new._move()
        new._count(cells, counts)
        return new

    def _serve(self, served: Mapping[int, int], nodes: Mapping[int, int]) -> None:
        """Serving also counts: a node with capacity to spare has emptied its cell."""
        if blind := sorted(cell for cell in served if not self.in_view[cell]):
            taken = np.array([served[cell] for cell in blind], dtype=np.float64)
            full = taken >= [self._capacity * max(1, nodes[cell]) for cell in blind]
            at_least = _mean_if_at_least(self.expected[blind], np.maximum(1, taken))
            self._count(np.array(blind), np.where(full, at_least, taken))
        self._seen = self._seen.copy()
        for cell, count in served.items():
            self._seen[cell] = max(0.0, self._seen[cell] - count)

    def _move(self) -> None:
        self._seen, self._patches = self.walk.forward(self._seen), self.walk.forward(self._patches)
        self._patches[:, -1] += self._arrivals
        self.in_view = np.zeros_like(self.in_view)
        fading = np.append(np.ones(len(self._found) - 1), ARRIVAL_MEMORY)
        self._found, self._looked_at = self._found * fading, self._looked_at * fading

    def _count(self, cells: Ints, counts: Floats) -> None:
        """Credit the patches with the clients that are new, and take the cells off their maps."""
        patches, seen = self._patches[cells], _TINY + self._seen[cells]
        self._looked_at = self._looked_at + patches.sum(axis=0)
        found = self._found
        for _ in range(3):  # Expectation-maximisation: who is new depends on the densities.
            densities = self._densities(found)
            found = self._found + densities * ((counts / (seen + patches @ densities)) @ patches)
        self._found = found
        self._seen, self._patches = self._seen.copy(), self._patches.copy()
        self.in_view = self.in_view.copy()
        self._seen[cells], self._patches[cells], self.in_view[cells] = counts, 0, True

    def _densities(self, found: Floats) -> Floats:
        """Gamma posterior means, drawn towards the mean of the patches that were looked at."""
        looked_at, firmness = self._looked_at, self._firmness
        weights = 1 / (looked_at[:-1] + WELL_SEEN)
        mean = (1 + weights @ found[:-1]) / (1 + weights @ looked_at[:-1])
        densities: Floats = (firmness + found) / (firmness / mean + looked_at)
        densities[-1] = (ARRIVAL_FIRMNESS + found[-1]) / (ARRIVAL_FIRMNESS + looked_at[-1])
        return densities


def _patches(grid: HexGrid) -> Floats:
    """Shares of each cell, shape (cells, patches), in bell curves on a square lattice."""
    span = np.maximum(1e-6, np.ptp(grid.centres, axis=0))
    places = (grid.centres - grid.centres.min(axis=0)) / span * (PATCHES_ACROSS - 1)
    bells = np.exp(-2 * (places[:, :, None] - np.arange(PATCHES_ACROSS)) ** 2)
    shares = (bells[:, 0, :, None] * bells[:, 1, None, :]).reshape(len(grid), -1)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _mean_if_at_least(mean: Floats, least: Floats) -> Floats:
    """E[X | X >= least] for a Poisson X, and `least` of 1 or more."""
    tail = special.gammainc(least, mean)
    ratio = special.gammainc(least - 1 + _TINY, mean) / np.maximum(tail, _TINY)
    return np.asarray(np.maximum(least, mean * ratio))
