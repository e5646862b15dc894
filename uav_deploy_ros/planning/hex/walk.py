"""How clients move, learned from how well each candidate would have predicted the counts."""

import copy

import numpy as np
from scipy import sparse

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.geo.hexgrid import HexGrid

TRUST_IN_SETTING = 8.0
"""Log-likelihood by which another move probability must beat the mission's."""
MEMORY = 0.97
"""Share of the evidence that outlives a slot, so that a change of habit is noticed."""
_SURPRISE = 0.02
"""Clients per cell that no candidate is blamed for."""


class Walk:
    """Each slot a client stays, or with `probability` steps to one of its neighbours."""

    def __init__(self, grid: HexGrid, probability: float) -> None:
        table = grid.neighbour_table
        alone = table[:, :1] < 0
        ends = np.column_stack([table, np.where(alone, np.c_[: len(grid)], -1)])
        starts, sides = np.nonzero(ends >= 0)
        shares = 1 / (ends >= 0).sum(axis=1)[starts]
        shape = (len(grid), len(grid))
        self._step = sparse.csr_matrix((shares, (ends[starts, sides], starts)), shape=shape)
        self._candidates = np.append(probability, np.linspace(0, 1, 21))
        self._evidence = np.zeros(len(self._candidates))
        self._adopt(probability)

    def _adopt(self, probability: float) -> None:
        self.probability = probability
        stay = sparse.identity(self._step.shape[0], format="csr")
        self._forward = (1 - probability) * stay + probability * self._step
        self._backward = self._forward.T.tocsr()

    def forward(self, clients: Floats) -> Floats:
        """Where `clients` (cells in the first axis) are expected a slot later."""
        moved: Floats = self._forward @ clients
        return moved

    def backward(self, cost: Floats) -> Floats:
        """The expected cost of a client in each cell, given the `cost` of cells a slot later."""
        earlier: Floats = self._backward @ cost
        return earlier

    def taught(self, before: Floats, cells: Ints, counts: Floats) -> "Walk":
        """This walk, having seen that the expected clients `before` became `counts` in `cells`."""
        stay, step = before[cells], (self._step @ before)[cells]
        means = _SURPRISE + stay + np.outer(self._candidates, step - stay)
        walk = copy.copy(self)
        walk._evidence = MEMORY * self._evidence + np.log(means) @ counts - means.sum(axis=1)
        best = walk._evidence.argmax()
        convincing = walk._evidence[best] > walk._evidence[0] + TRUST_IN_SETTING
        if (probability := float(self._candidates[best if convincing else 0])) != self.probability:
            walk._adopt(probability)
        return walk
