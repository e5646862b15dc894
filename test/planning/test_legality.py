from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uav_deploy_ros import HexGrid, Observation, Rules
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.planning.legality import UNLIMITED, check_plan, legal_moves, rejoined

GRID = HexGrid.rectangle(9, 9)
RULES = Rules(uavs=3, move_range=2)
SEEN = Observation(4, (39, 41, 42), {})


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ((39, 41), "2 cells for 3 UAVs"),
        ((39, 41, 81), "cell 81 is off the grid"),
        ((39, 41, -1), "cell -1 is off the grid"),
        ((39, 41, 41), "2 UAVs share cell 41"),
        ((39, 40, 41), "a UAV and the base share cell 40"),
        ((39, 41, 43), "cell 43 is not joined"),
        ((42, 41, 43), "move_range is 2, but cell 39 to cell 42 is 3 cells"),
        ((39, 41, 42.0), "whole cell numbers"),
        ({39, 41, 42}, "a sequence"),
        (None, "a sequence"),
    ],
)
def test_an_illegal_plan_is_refused_with_its_rule(cells, message):
    with pytest.raises(RunError, match=f"slot 4 .*{message}"):
        check_plan(GRID, RULES, SEEN, cells)


@pytest.mark.parametrize("kind", [tuple, list, np.array])
def test_a_plan_may_be_any_sequence_of_whole_numbers(kind):
    assert check_plan(GRID, RULES, SEEN, kind([41, 42, 43])) is None


def test_a_wall_breaks_the_link():
    grid = HexGrid([(0, 0), (0, 1), (0, 2)], 0, walls=[(1, 2)])
    with pytest.raises(RunError, match="cell 2 is not joined"):
        check_plan(grid, Rules(2), Observation(0, (0, 0), {}), (1, 2))


@pytest.mark.parametrize(("uavs", "limit"), [(6, 1), (7, UNLIMITED)])
def test_the_range_binds_at_takeoff_while_the_cells_in_range_suffice(uavs, limit):
    assert set(legal_moves(GRID, Rules(uavs, move_range=1), (40,) * uavs).limits) == {limit}


def test_the_swarm_makes_room_for_a_uav_that_joins_it():
    moves = legal_moves(GRID, Rules(7, move_range=1), (*GRID.neighbours(40), 40))
    assert set(moves.limits) == {1}
    assert moves.fallback[-1] in GRID.neighbours(40)


def test_only_a_stray_that_cannot_rejoin_in_range_is_exempt():
    assert legal_moves(GRID, RULES, (41, 44, 0)).limits == (2, 2, UNLIMITED)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(0, 11), min_size=1, max_size=3))
def test_no_uav_is_exempt_where_a_plan_in_range_keeps_the_joined_cells(positions):
    grid, rules = HexGrid.rectangle(3, 4), Rules(3, move_range=1)
    moves = legal_moves(grid, rules, positions)
    check_plan(grid, rules, Observation(0, tuple(positions), {}), moves.fallback)
    joined = grid.joined_to_base(positions)
    if joined >= set(positions):
        exists = any(
            grid.joined_to_base(plan) >= {*plan, *joined}
            and max(map(grid.distance, positions, plan)) <= 1
            for plan in permutations(set(range(12)) - {grid.base}, len(positions))
        )
        assert exists == (UNLIMITED not in moves.limits)


def test_the_fallback_leaves_a_legal_swarm_where_it_is():
    assert legal_moves(HexGrid.rectangle(5, 5), Rules(2), (13, 14)).fallback == (13, 14)


def test_cells_that_are_cut_off_or_doubled_are_rejoined_and_the_rest_stay():
    grid, rules = HexGrid.rectangle(5, 5), Rules(4, move_range=1)
    assert rejoined(grid, rules, [14, 11, 11, 12])[1::2] == (11, 12)
    assert rejoined(grid, rules, [14]) == (13,)
    assert rejoined(grid, Rules(2, stacking=True), [11, 11]) == (11, 11)
    assert sorted(rejoined(grid, rules, [11, 10, 12], keep=[13, 14]))[1:] == [13, 14]
