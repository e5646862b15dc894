"""Clients who walk in real time, from the middle of one cell to that of the next."""

from collections.abc import Callable

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Ints


class Walkers:
    """Where they walk does not depend on how often they are looked at."""

    def __init__(
        self,
        cells: Ints,
        each_s: float,
        step: Callable[[Ints], Ints],
        generator: np.random.Generator,
    ) -> None:
        """`each_s` is the time from cell to cell, and `step` draws a neighbour of each cell."""
        self._each_s, self._step, self._steps = each_s, step, 0
        self._head_starts = generator.random(len(cells))
        arriving, others = self._head_starts >= 0.5, step(cells)
        second = np.where(arriving, cells, others)
        self._path = np.stack([np.where(arriving, others, cells), second, step(second)])

    def at(self, time_s: float) -> tuple[Ints, Ints, Floats]:
        """The cell that each has left, the one that it walks to, and its share of the way."""
        while time_s >= (self._steps + 1) * self._each_s:
            self._path = np.stack([*self._path[1:], self._step(self._path[2])])
            self._steps += 1
        legs, shares = np.divmod(time_s / self._each_s - self._steps + self._head_starts, 1)
        rows, each = legs.astype(np.int64), np.arange(len(legs))
        return self._path[rows, each], self._path[rows + 1, each], shares
