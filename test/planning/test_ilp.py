import random
from collections import Counter
from itertools import combinations_with_replacement, permutations

import pytest

from uav_deploy_ros import HexGrid, Observation, Rules, make_planner
from uav_deploy_ros.planning.hex.annealing import Annealer
from uav_deploy_ros.planning.legality import check_plan


def served(grid, rules, counts, cells):
    nodes = Counter((grid.base, *cells))
    return sum(min(counts[cell], rules.capacity * load) for cell, load in nodes.items())


def brute_force(grid, rules, observation):
    limit = rules.move_range or 99
    return max(
        served(grid, rules, observation.counts, cells)
        for cells in combinations_with_replacement(range(len(grid)), rules.uavs)
        if (rules.stacking or len({grid.base, *cells}) > rules.uavs)
        and grid.joined_to_base(cells) >= set(cells)
        and any(
            max(map(grid.distance, observation.positions, order)) <= limit
            for order in permutations(cells)
        )
    )


@pytest.mark.parametrize("seed", range(36))
def test_ilp_serves_as_many_as_brute_force(seed, monkeypatch):
    # With the annealer idle, the optimum can only come from the integer model.
    def idle(self, moves, gain, generator, start=None):
        cells = start or moves.fallback
        return cells, sum(gain[cell, :load].sum() for cell, load in Counter(cells).items())

    monkeypatch.setattr(Annealer, "best", idle)
    chance = random.Random(seed)
    grid = HexGrid(HexGrid.rectangle(4, 4).places, chance.choice([5, 6, 9]), [(5, 9), (6, 7)])
    rules = Rules(4, 3, (1, 2, None)[seed % 3], stacking=seed % 2 == 0)
    positions = []
    for _ in range(rules.uavs):
        taken = {grid.base, *positions}
        positions.append(chance.choice(sorted(grid.in_view(taken) - taken)))
    counts = {cell: chance.choice([0, 0, 1, 2, 3, 8]) for cell in range(len(grid))}
    observation = Observation(1, tuple(positions), counts)
    cells = make_planner("ilp", grid, rules).plan(observation)
    check_plan(grid, rules, observation, cells)
    assert served(grid, rules, counts, cells) == brute_force(grid, rules, observation)


def test_ilp_with_no_time_still_gives_a_legal_plan_that_serves():
    grid, rules = HexGrid.rectangle(9, 9), Rules(8, move_range=4)
    counts = {cell: cell * 7 % 5 for cell in range(81)}
    observation = Observation(0, (40,) * 8, counts)
    planner = make_planner("ilp", grid, rules, time_limit_s=0)
    cells = planner.plan(observation)
    check_plan(grid, rules, observation, cells)
    assert not planner.proven
    assert served(grid, rules, counts, cells) >= 20


def test_ilp_stays_put_when_flying_serves_no_more():
    grid = HexGrid.rectangle(7, 7)
    observation = Observation(1, (25, 26, 27), dict.fromkeys(range(49), 9))
    assert make_planner("ilp", grid, Rules(3)).plan(observation) == (25, 26, 27)


def test_ilp_grouped_finds_the_chain_that_single_drones_miss():
    grid = HexGrid.rectangle(7, 7)
    counts = dict.fromkeys(range(49), 0) | {23: 1, 22: 1, 21: 1, 27: 5}
    cells = make_planner("ilp-grouped", grid, Rules(3)).plan(Observation(0, (24,) * 3, counts))
    assert sorted(cells) == [25, 26, 27]


def test_ilp_grouped_branches_and_stacks():
    grid, rules = HexGrid.rectangle(7, 7), Rules(5, stacking=True)
    counts = dict.fromkeys(range(49), 0) | {22: 5, 26: 10}
    cells = make_planner("ilp-grouped", grid, rules).plan(Observation(0, (24,) * 5, counts))
    assert sorted(cells) == [22, 23, 25, 26, 26]
