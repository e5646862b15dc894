import random
from itertools import islice

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from uav_deploy_ros import HexGrid, Observation, Rules, make_planner
from uav_deploy_ros.kinds.grid.slots import run_slots
from uav_deploy_ros.mission.file.schema import ClientKeys
from uav_deploy_ros.planning.legality import check_plan
from uav_deploy_ros.simulation.people.population import Crowd

NAMES = [
    *("belief", "ga", "epsilon-greedy", "epsilon-greedy-standard", "random"),
    *("ilp", "ilp-grouped", "adjacent", "rolling", "spiral"),
]
VARIANTS = [(name, {}) for name in NAMES] + [("belief", {"flight_cost": 1.25})]


@st.composite
def worlds(draw):
    """A grid with holes, walls and islands, the base anywhere, and rules that fit it."""
    chance = random.Random(draw(st.integers(0, 10**6)))
    rows, columns = chance.randint(1, 6), chance.randint(1, 6)
    places = [(r, c) for r in range(rows) for c in range(columns) if chance.random() < 0.85]
    assume(places)
    whole = HexGrid(places, chance.randrange(len(places)))
    pairs = [(a, b) for a in range(len(places)) for b in whole.neighbours(a)]
    grid = HexGrid(places, whole.base, [pair for pair in pairs if chance.random() < 0.08])
    room = int((grid.hops > 0).sum())
    stacking = not room or chance.random() < 0.4
    rules = Rules(
        uavs=chance.randint(1, 6 if stacking else min(7, room)),
        capacity=chance.choice([1, 2, 5]),
        move_range=chance.choice([1, 1, 2, 3, None]),
        stacking=stacking,
        client_move_probability=chance.choice([0, 0.3, 1]),
    )
    return grid, rules, chance


def troubled(grid, rules, cells, chance):
    """Positions after a loss, a takeoff, a stray, or nothing."""
    cells = chance.sample(cells, len(cells))
    trouble = chance.randrange(5)
    if trouble == 0 and cells:
        cells.pop()
    elif trouble == 1 and len(cells) < rules.uavs:
        cells.append(grid.base)
    elif trouble == 2 and cells:
        cells[0] = chance.randrange(len(grid))
    return tuple(cells)


@pytest.mark.parametrize(("name", "options"), VARIANTS)
@settings(derandomize=True, deadline=None, max_examples=30)
@given(world=worlds())
def test_plans_are_legal_on_any_grid_and_repeat_from_the_seed(name, options, world):
    grid, rules, chance = world
    assume(name not in ("rolling", "spiral") or rules.move_range != 1)
    planner, twin = (make_planner(name, grid, rules, 7, **options) for _ in range(2))
    known = chance.random() < 0.4
    positions, served, slot = (grid.base,) * rules.uavs, {}, 0
    for _ in range(4):
        seen = range(len(grid)) if known else grid.in_view(grid.joined_to_base(positions))
        counts = {cell: chance.choice([0, 0, 0, 1, 4, 12]) for cell in seen}
        observation = Observation(slot, positions, counts, served)
        cells = planner.plan(observation)
        check_plan(grid, rules, observation, cells)
        assert twin.plan(observation) == cells
        assert all(type(cell) is int for cell in cells)
        served = {cell: chance.randint(0, rules.capacity) for cell in (grid.base, *cells)}
        positions, slot = troubled(grid, rules, cells, chance), slot + chance.choice([0, 1, 1, 3])


@pytest.mark.parametrize("name", NAMES)
def test_a_slot_planned_twice_changes_nothing(name):
    grid, rules = HexGrid.rectangle(5, 5), Rules(3, move_range=2)

    class Twice:
        planner = make_planner(name, grid, rules, 1)

        def plan(self, observation):
            self.planner.plan(observation)
            return self.planner.plan(observation)

    def cells(planner):
        slots = run_slots(grid, rules, planner, Crowd(grid, ClientKeys(count=40), 1))
        return [slot.cells for slot in islice(slots, 5)]

    assert cells(Twice()) == cells(make_planner(name, grid, rules, 1))


@pytest.mark.parametrize("name", NAMES)
def test_moving_clients_are_all_served(name):
    grid, rules = HexGrid.rectangle(5, 5), Rules(3, move_range=2)
    crowd = Crowd(grid, ClientKeys(count=30), 2)
    list(islice(run_slots(grid, rules, make_planner(name, grid, rules, 2), crowd), 200))
    assert crowd.left == 0


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(("name", "options"), [v for v in VARIANTS if v[0] in ("belief", "ilp")])
@settings(derandomize=True, deadline=None, max_examples=15)
@given(world=worlds())
def test_lone_still_clients_are_found_wherever_a_chain_reaches(name, options, known, world):
    grid, rules, chance = world
    rules = Rules(rules.uavs, 5, max(2, rules.move_range or 9), rules.stacking, 0)
    in_reach = [cell for cell in range(len(grid)) if 0 <= grid.hops[cell] <= rules.uavs]
    cells = dict.fromkeys(chance.choices(in_reach, k=3), 1)
    crowd = Crowd(grid, ClientKeys(cells=cells, move_probability=0), 1)
    planner = make_planner(name, grid, rules, 1, **options)
    list(islice(run_slots(grid, rules, planner, crowd, known), 60))
    assert crowd.left == 0
