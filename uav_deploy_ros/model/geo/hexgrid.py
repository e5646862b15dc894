"""The hex grid that every planner works on. Lengths here are in cell spacings."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.errors import InputError

ROW_PITCH = math.sqrt(3) / 2
_AXIAL_STEPS = ((1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1))


class HexGrid:
    """Cells numbered from 0. Row 0 is the northmost, and odd rows sit half a cell to the east."""

    def __init__(
        self, places: Sequence[tuple[int, int]], base: int, walls: Iterable[tuple[int, int]] = ()
    ) -> None:
        """Take a (row, column) per cell. `walls` are touching cells that are not neighbours."""
        if not 0 <= base < len(places):
            raise InputError(f"the base must be one of the {len(places)} cells, not cell {base}")
        self.places = tuple(places)
        self.base = base
        self._axial = [(column - row // 2, row) for row, column in places]
        cell_at = {axial: cell for cell, axial in enumerate(self._axial)}
        self.walls = tuple(walls)
        closed = {pair for a, b in self.walls for pair in ((a, b), (b, a))}
        self._neighbours = tuple(
            tuple(
                sorted(
                    other
                    for dq, dr in _AXIAL_STEPS
                    if (other := cell_at.get((q + dq, r + dr))) is not None
                    and (cell, other) not in closed
                )
            )
            for cell, (q, r) in enumerate(self._axial)
        )

    @classmethod
    def rectangle(cls, rows: int, columns: int) -> "HexGrid":
        """The papers' grid: cell `row * columns + column`, base at `rows * columns // 2`."""
        if rows < 1 or columns < 1:
            raise InputError(f"a grid needs at least 1 row and 1 column, not {rows} by {columns}")
        places = [(row, column) for row in range(rows) for column in range(columns)]
        return cls(places, rows * columns // 2)

    def __len__(self) -> int:
        return len(self.places)

    def neighbours(self, cell: int) -> tuple[int, ...]:
        """The cells that a UAV in `cell` hears, links to, and can fly straight to."""
        return self._neighbours[cell]

    def distance(self, a: int, b: int) -> int:
        """Steps between two cells as the crow flies, which is what `move_range` limits."""
        (qa, ra), (qb, rb) = self._axial[a], self._axial[b]
        return max(abs(qa - qb), abs(ra - rb), abs(qa + ra - qb - rb))

    def in_view(self, cells: Iterable[int]) -> set[int]:
        """The given cells and their neighbours."""
        return {seen for cell in cells for seen in (cell, *self._neighbours[cell])}

    def joined_to_base(self, cells: Iterable[int]) -> set[int]:
        """The base, and those of `cells` that reach it through one another."""
        waiting, joined, frontier = set(cells) - {self.base}, {self.base}, [self.base]
        while frontier:
            for other in self._neighbours[frontier.pop()]:
                if other in waiting:
                    waiting.remove(other)
                    joined.add(other)
                    frontier.append(other)
        return joined

    @cached_property
    def axial(self) -> Ints:
        """Axial coordinates (q, r), shape (cells, 2)."""
        return np.array(self._axial, dtype=np.int64)

    @cached_property
    def neighbour_table(self) -> Ints:
        """Neighbours, shape (cells, 6), padded on the right with -1."""
        return np.array([n + (-1,) * (6 - len(n)) for n in self._neighbours], dtype=np.int64)

    @cached_property
    def hops(self) -> Ints:
        """UAVs in the shortest chain from the base to each cell; -1 where there is no chain."""
        hops = [-1] * len(self)
        hops[self.base] = 0
        queue = deque([self.base])
        while queue:
            cell = queue.popleft()
            for other in self._neighbours[cell]:
                if hops[other] < 0:
                    hops[other] = hops[cell] + 1
                    queue.append(other)
        return np.array(hops, dtype=np.int64)

    @cached_property
    def centres(self) -> Floats:
        """East and north of the base, shape (cells, 2)."""
        q, r = (self.axial - self.axial[self.base]).T
        return np.asarray(np.column_stack([q + r / 2, -r * ROW_PITCH]) + 0.0)  # No -0.0.
