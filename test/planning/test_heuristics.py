from itertools import islice

import numpy as np

from uav_deploy_ros import HexGrid, Observation, Rules, make_planner
from uav_deploy_ros.kinds.grid.slots import run_slots
from uav_deploy_ros.mission.file.schema import ClientKeys
from uav_deploy_ros.planning.hex.cells import count_array, first_deployment
from uav_deploy_ros.simulation.people.population import Crowd

GRID = HexGrid.rectangle(7, 7)
EMPTY = dict.fromkeys(range(49), 0)


def test_the_first_deployment_grows_into_the_fullest_neighbour():
    waiting = count_array(GRID, {25: 3, 23: 2, 26: 9, 0: 50})
    assert first_deployment(GRID, Rules(3), 3, waiting) == (25, 26, 23)


def test_ga_finds_the_best_cells_and_keeps_to_those_it_can_see():
    counts = dict.fromkeys(GRID.in_view([24, 25, 26]), 0) | {23: 5, 31: 4}
    planner = make_planner("ga", GRID, Rules(2, move_range=3))
    assert sorted(planner.plan(Observation(1, (25, 26), counts))) == [23, 31]
    for slot in range(10):
        seen = dict.fromkeys(counts, 0)
        assert set(planner.plan(Observation(slot, (25, 26), seen))) <= seen.keys()


def test_greedy_takes_the_fullest_cell_in_range():
    planner = make_planner("epsilon-greedy", GRID, Rules(1, move_range=1), epsilon=0)
    assert planner.plan(Observation(1, (25,), {23: 9, 18: 2, 32: 1})) == (18,)


def test_only_the_modified_greedy_explores_as_far_as_it_can():
    def steps(name):
        planner = make_planner(name, GRID, Rules(1), epsilon=1)
        return {GRID.distance(25, *planner.plan(Observation(s, (25,), {}))) for s in range(20)}

    assert steps("epsilon-greedy") == {2}
    assert steps("epsilon-greedy-standard") == {0, 1, 2}


def test_epsilon_decays_to_one_in_twenty():
    planner = make_planner("epsilon-greedy", GRID, Rules(1))
    plans = [planner.plan(Observation(slot, (25,), {25: 5})) for slot in range(100, 700)]
    assert 15 < sum(plan != (25,) for plan in plans) < 48


def test_adjacent_bridges_empty_cells_and_stacks_on_a_crowd():
    planner = make_planner("adjacent", GRID, Rules(4, stacking=True))
    assert sorted(planner.plan(Observation(0, (24,) * 4, EMPTY | {27: 8}))) == [25, 26, 27, 27]


def first_visits(name):
    rules = Rules(5, client_move_probability=0)
    crowd = Crowd(GRID, ClientKeys(cells=dict.fromkeys(range(49), 1), move_probability=0), 1)
    first = {}
    for slot in islice(run_slots(GRID, rules, make_planner(name, GRID, rules), crowd, True), 60):
        first = dict.fromkeys(slot.cells, slot.number) | first
    assert crowd.left == 0
    return first


def test_rolling_turns_clockwise():
    first = first_visits("rolling")
    north, east, south, west = 4, 27, 45, 21
    assert first[north] < first[east] < first[south] < first[west]


def test_spiral_finishes_each_ring_before_the_next():
    first = first_visits("spiral")
    ends = [max(first[cell] for cell in np.flatnonzero(GRID.hops == ring)) for ring in (1, 2, 3, 4)]
    assert ends == sorted(set(ends))
