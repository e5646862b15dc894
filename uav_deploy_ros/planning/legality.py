"""The rules that every plan keeps, and the check that holds planners to them."""

import operator
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Observation, Rules

UNLIMITED = 1 << 30


@dataclass(frozen=True)
class Moves:
    """How far each UAV may go in this slot, and proof that a legal plan exists."""

    origins: tuple[int, ...]
    limits: tuple[int, ...]
    """Cells that each UAV may move: `move_range`, or `UNLIMITED` for one that is exempt."""
    fallback: tuple[int, ...]
    """A legal plan that moves few UAVs, and none if the positions are legal already."""


def legal_moves(grid: HexGrid, rules: Rules, positions: Sequence[int]) -> Moves:
    """What the rules allow from `positions`, which may be disconnected or share cells.

    The link to the base outranks `move_range`. A UAV for which no joined cell can be freed within
    its range is exempt from the range, and so are the others in its cell, as they are alike.
    """
    for cell in positions:
        if not 0 <= cell < len(grid):
            raise RunError(f"a UAV is in cell {cell}, but the cells are 0 to {len(grid) - 1}")
    limits = [rules.move_range or UNLIMITED] * len(positions)
    joined = grid.joined_to_base(positions)
    taken = {grid.base}
    placed: dict[int, int] = {}
    for uav, cell in enumerate(positions):
        if cell in joined and (rules.stacking or cell not in taken):
            placed[uav] = cell
            taken.add(cell)
    while strays := [uav for uav in range(len(positions)) if uav not in placed]:
        open_cells = open_next_to(grid, rules, {grid.base, *placed.values()})
        if not open_cells:
            raise RunError(f"{len(positions)} UAVs do not fit on the cells that join the base")
        strays.sort(key=lambda uav: grid.distance(positions[uav], grid.base))
        alike = {positions[uav]: uav for uav in reversed(strays)}
        if not any(
            _attach(grid, positions, limits, placed, open_cells, uav)
            for uav in strays
            if alike[positions[uav]] == uav
        ):
            for uav, cell in enumerate(positions):
                if cell == positions[strays[0]]:
                    limits[uav] = UNLIMITED
    fallback = tuple(placed[uav] for uav in range(len(positions)))
    return Moves(tuple(positions), tuple(limits), fallback)


def rejoined(
    grid: HexGrid, rules: Rules, cells: Sequence[int], keep: Sequence[int] = ()
) -> tuple[int, ...]:
    """The cells, with those that are cut off or doubled moved to the nearest joined one.

    Any number may be at the base. The cells of `keep`, a chain from the base, are filled first.
    """
    cells, free = list(cells), list(range(len(cells)))
    for cell in keep:
        uav = min(free, key=lambda uav: grid.distance(cells[uav], cell))
        cells[uav] = cell
        free.remove(uav)
    away = [cell for cell in cells if cell != grid.base]
    mended = iter(legal_moves(grid, replace(rules, move_range=None), away).fallback)
    return tuple(cell if cell == grid.base else next(mended) for cell in cells)


def open_next_to(grid: HexGrid, rules: Rules, taken: set[int]) -> list[int]:
    """The cells where one more UAV would be joined to `taken`, which includes the base."""
    near = grid.in_view(taken)
    return sorted(near if rules.stacking else near - taken)


def _attach(
    grid: HexGrid,
    origins: Sequence[int],
    limits: Sequence[int],
    placed: dict[int, int],
    open_cells: Sequence[int],
    stray: int,
) -> bool:
    """Place `stray`, if need be in the cell of another UAV that moves on to an open one."""
    displaced_by = {stray: stray}
    queue = deque([stray])
    while queue:
        uav = queue.popleft()
        steps, cell = min((grid.distance(origins[uav], cell), cell) for cell in open_cells)
        if steps <= limits[uav]:
            while uav != stray:
                placed[uav], cell = cell, placed[uav]
                uav = displaced_by[uav]
            placed[stray] = cell
            return True
        for other, cell in placed.items():
            if other not in displaced_by and grid.distance(origins[uav], cell) <= limits[uav]:
                displaced_by[other] = uav
                queue.append(other)
    return False


def check_plan(grid: HexGrid, rules: Rules, observation: Observation, cells: Sequence[int]) -> None:
    """Raise `RunError`, naming the rule, unless `cells` is a legal answer to `observation`."""
    if problem := _broken_rule(grid, rules, observation.positions, cells):
        raise RunError(f"the plan for slot {observation.slot} breaks a rule: {problem}")


def _broken_rule(
    grid: HexGrid, rules: Rules, positions: Sequence[int], plan: Sequence[int]
) -> str | None:
    try:
        if not isinstance(plan, Sequence | np.ndarray):
            raise TypeError
        cells = [operator.index(cell) for cell in plan]
    except TypeError:
        return f"a plan is a sequence of whole cell numbers, not {plan!r}"
    if len(cells) != len(positions):
        return f"one cell per UAV: it has {len(cells)} cells for {len(positions)} UAVs"
    for cell in cells:
        if not 0 <= cell < len(grid):
            return f"cell {cell} is off the grid, whose cells are 0 to {len(grid) - 1}"
    if not rules.stacking:
        for cell, nodes in Counter([grid.base, *cells]).items():
            if nodes > 1:
                who = "a UAV and the base" if cell == grid.base else f"{nodes} UAVs"
                return f"stacking is off, but {who} share cell {cell}"
    if cut_off := set(cells) - grid.joined_to_base(cells):
        return f"cell {min(cut_off)} is not joined to the base through occupied cells"
    steps = [grid.distance(a, b) for a, b in zip(positions, cells, strict=True)]
    if rules.move_range is not None and max(steps, default=0) > rules.move_range:
        for uav, limit in enumerate(legal_moves(grid, rules, positions).limits):
            if steps[uav] > limit:
                return (
                    f"move_range is {limit}, but cell {positions[uav]} to cell {cells[uav]} "
                    f"is {steps[uav]} cells"
                )
    return None
