"""The candidate grid as an integer program.

Cover is stated in full. Safety and links would take far more rows, so those are added only as
solutions break them.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.planning.placement.cover.grid import Grid
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem
from uav_deploy_ros.planning.placement.search import Search

_OPTIMAL, _INFEASIBLE = 0, 2
_MOST_ROUNDS = 60


def solve_grid(
    problem: CoverProblem, grid: Grid, most: int, search: Search
) -> tuple[Floats | None, bool]:
    """The fewest places, if `most` or fewer will do, and whether that answer is proved."""
    count = len(grid.places_m)
    needed = grid.covers.T[~_implied(grid.covers.T)]
    if grid.has_base:
        needed = np.vstack([needed, grid.hears_base])
    if most < 1 or not needed.any(axis=1).all():
        return None, True
    rows = [_at_least_one(needed), LinearConstraint(np.ones((1, count)), 0, most)]
    for round_ in range(_MOST_ROUNDS):
        left_s = search.left_s()
        if left_s <= 0:
            break
        search.progress("solving the grid", round_ / _MOST_ROUNDS)
        # The relaxation often settles the matter, at a fraction of the integer solver's set-up.
        result = milp(
            np.ones(count),
            constraints=rows,
            integrality=np.full(count, round_ > 0),
            bounds=Bounds(0, 1),
            options={"time_limit": left_s, "presolve": round_ > 0},
        )
        if result.status == _INFEASIBLE:
            return None, True
        if result.x is None:
            break
        if round_ == 0:
            continue
        chosen = np.flatnonzero(result.x > 0.5)
        cuts = _safety_cuts(problem, grid, chosen) + _link_cuts(grid, needed, chosen)
        if not cuts:
            return grid.places_m[chosen], result.status == _OPTIMAL
        rows += cuts
    return None, False


def _implied(rows: Bools) -> Bools:
    """The users that are covered whenever some other user is."""
    if len(rows) > 2000:
        return np.zeros(len(rows), dtype=bool)
    table = rows.astype(np.float32)
    holds = table @ table.T == table.sum(axis=1)
    return np.asarray((holds & (~holds.T | np.tri(len(rows), k=-1, dtype=bool))).any(axis=1))


def _at_least_one(rows: Bools) -> LinearConstraint:
    return LinearConstraint(csr_matrix(rows, dtype=float), 1, np.inf)


def _safety_cuts(problem: CoverProblem, grid: Grid, chosen: Ints) -> list[LinearConstraint]:
    """At most one UAV in the disc, a safety distance across, around each pair that is too close."""
    cuts = []
    for pair in chosen[np.argwhere(np.triu(grid.too_close[np.ix_(chosen, chosen)], 1))]:
        gaps_m = np.hypot(*(grid.places_m - grid.places_m[pair].mean(axis=0)).T)
        clique = gaps_m < problem.safety_m / 2 * (1 - 1e-9)
        clique[pair] = True
        cuts.append(LinearConstraint(clique[None].astype(float), 0, 1))
    return cuts


def _link_cuts(grid: Grid, needed: Bools, chosen: Ints) -> list[LinearConstraint]:
    """Rows that every single network obeys, and that `chosen` breaks if it is in pieces."""
    nodes = grid.linked[np.ix_(chosen, chosen)]
    if grid.has_base:
        nodes = nodes | np.outer(grid.hears_base[chosen], grid.hears_base[chosen])
    pieces, labels = connected_components(nodes, directed=False)
    if pieces == 1:
        return []
    cuts = []
    for piece in range(pieces):
        inside = np.zeros(len(grid.places_m), dtype=bool)
        inside[chosen[labels == piece]] = True
        # This piece and another cannot both stay without a UAV next to this one.
        row = _rim(grid, inside).astype(float)
        row[[chosen[labels == piece][0], chosen[labels != piece][0]]] = -1
        cuts.append(LinearConstraint(row[None], -1, np.inf))
        # Far stronger: a network crosses every ring that parts one user's places from another's.
        served = needed[needed[:, inside].any(axis=1)]
        for start in (np.asarray(served.any(axis=0)), *served[:1]):
            reached, rings = start.copy(), []
            while not needed[:, reached].any(axis=1).all() and (ring := _rim(grid, reached)).any():
                rings.append(ring)
                reached |= ring
            if rings:
                cuts.append(_at_least_one(np.array(rings)))
    return cuts


def _rim(grid: Grid, inside: Bools) -> Bools:
    """The places one hop outside a set. The base relays between the places that hear it."""
    reached = grid.linked[inside].any(axis=0) | (grid.hears_base & grid.hears_base[inside].any())
    return np.asarray(reached & ~inside)
