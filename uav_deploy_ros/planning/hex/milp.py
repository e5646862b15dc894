"""A small builder for mixed-integer models, solved by `scipy.optimize.milp`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from uav_deploy_ros.model.arrays import Floats


@dataclass(frozen=True)
class Solution:
    values: Floats | None
    """The best found, or `None` if the solver found nothing."""
    proven: bool
    """The solver finished: `values` is optimal, or there is no solution."""


class Model:
    """Maximises a linear worth over variables that are 0 or more."""

    def __init__(self) -> None:
        self._variables: list[tuple[float, float, bool]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._ranges: list[tuple[float, float]] = []

    def variable(self, most: float = 1, worth: float = 0, whole: bool = False) -> int:
        """Add a variable and return its index."""
        self._variables.append((most, worth, whole))
        return len(self._variables) - 1

    def require(
        self,
        plus: Iterable[int],
        minus: Iterable[int] = (),
        least: float = -math.inf,
        most: float = math.inf,
        factor: float = 1,
    ) -> None:
        """Keep `sum(plus) - factor * sum(minus)` from `least` to `most`."""
        row = len(self._ranges)
        self._entries += [(row, index, 1) for index in plus]
        self._entries += [(row, index, -factor) for index in minus]
        self._ranges.append((least, most))

    def require_worth(self, least: float) -> None:
        """Rule out solutions worth less than `least` in the variables added so far."""
        row = len(self._ranges)
        self._entries += [
            (row, i, worth) for i, (_, worth, _) in enumerate(self._variables) if worth
        ]
        self._ranges.append((least, math.inf))

    def solve(self, time_limit_s: float, gap: float = 0) -> Solution:
        """Solve to within the relative `gap`, or until the time is up."""
        most, worth, whole = np.array(self._variables, dtype=float).T
        rows, columns, factors = np.array(self._entries).T
        matrix = sparse.csc_matrix(
            (factors, (rows.astype(np.int32), columns.astype(np.int32))),
            shape=(len(self._ranges), len(most)),
        )
        result = optimize.milp(
            -worth,
            integrality=whole,
            bounds=optimize.Bounds(0, most),
            constraints=optimize.LinearConstraint(matrix, *np.array(self._ranges).T),
            options={"time_limit": time_limit_s, "mip_rel_gap": gap},
        )
        return Solution(result.x, result.status in (0, 2))
