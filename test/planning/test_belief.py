from itertools import islice, pairwise

import numpy as np
import pytest

from uav_deploy_ros import HexGrid, Observation, Rules, make_planner
from uav_deploy_ros.kinds.grid.slots import run_slots
from uav_deploy_ros.mission.file.schema import ClientKeys
from uav_deploy_ros.planning.hex.schedule import fewest_slots, visits_needed
from uav_deploy_ros.planning.hex.steering import longest_flight
from uav_deploy_ros.simulation.people.population import Crowd

GRID, RULES = HexGrid.rectangle(7, 7), Rules(7, move_range=3)


def fly(seed=1, name="belief", rules=RULES, most=200, options=None, **clients):
    planner = make_planner(name, GRID, rules, seed, **options or {})
    crowd = Crowd(GRID, ClientKeys(**clients), seed)
    return list(islice(run_slots(GRID, rules, planner, crowd), most)), planner, crowd


def mean_slots(**keys):
    return np.mean([len(fly(seed, **keys)[0]) for seed in range(5)])


def test_belief_needs_far_fewer_slots_than_ga():
    assert mean_slots() < 0.8 * mean_slots(name="ga")


@pytest.mark.parametrize(("told", "true"), [(0.8, 0.0), (0.0, 0.8), (0.8, 0.8), (1.0, 0.2)])
def test_it_learns_how_often_clients_move(told, true):
    rules = Rules(7, move_range=3, client_move_probability=told)
    _, planner, _ = fly(rules=rules, most=10, count=600, move_probability=true)
    assert planner.move_probability() == pytest.approx(true, abs=0.2)


@pytest.mark.parametrize("count", [100, 800])
def test_it_estimates_the_clients_left_without_being_told_their_number(count):
    runs = [fly(seed, most=5, count=count) for seed in range(1, 7)]
    errors = [abs(planner.belief().sum() / slots[-2].left - 1) for slots, planner, _ in runs]
    assert np.mean(errors) < 0.25


def test_it_remembers_a_crowd_that_has_gone_out_of_view():
    planner = make_planner("belief", GRID, Rules(1, client_move_probability=0))
    planner.plan(Observation(1, (25,), {24: 0, 25: 0, 26: 9}))
    planner.plan(Observation(2, (23,), {23: 0, 24: 0}, {23: 0, 24: 0}))
    assert planner.belief()[26] == pytest.approx(9, abs=0.01)


def test_a_node_with_capacity_to_spare_has_emptied_its_cell():
    planner = make_planner("belief", GRID, Rules(2, client_move_probability=0))
    planner.plan(Observation(1, (23, 25), {}, {23: 5, 25: 4}))
    assert planner.belief()[25] < 0.01 < 0.3 < planner.belief()[23]


def test_a_prior_map_shortens_the_search_and_a_wrong_one_is_survived():
    rules = Rules(5, move_range=3, client_move_probability=0)
    still = {"rules": rules, "cells": {48: 3}, "move_probability": 0}
    right, wrong = (mean_slots(options={"prior": {cell: 3}}, **still) for cell in (48, 0))
    assert right <= 2 < mean_slots(**still)
    assert wrong < 20


def test_it_keeps_up_with_arrivals():
    assert mean_slots(count=50, arrivals_per_slot=8, arrival_slots=15) < 15 + 10


def test_a_flight_cost_trades_slots_for_less_flight():
    def flown(flight_cost):
        runs = [fly(seed, options={"flight_cost": flight_cost})[0] for seed in range(3)]
        steps = [step for slots in runs for step in pairwise(slots)]
        return sum(1 + 1.25 * longest_flight(GRID, a.cells, b.cells) for a, b in steps)

    assert flown(1.25) < 0.95 * flown(0)


def test_the_lower_bound_counts_the_relays():
    visits = np.zeros(49, dtype=int)
    visits[27] = 4  # Three hops out, so 2 of 4 UAVs relay.
    assert fewest_slots(GRID, visits, 4) == 2
    assert fewest_slots(GRID, visits, 3) == 4


def test_fixed_known_clients_are_served_at_the_lower_bound():
    grid, rules = HexGrid.rectangle(11, 11), Rules(13, stacking=True, client_move_probability=0)
    crowd = Crowd(grid, ClientKeys(count=400, move_probability=0), 1)
    bound = fewest_slots(grid, visits_needed(grid, rules, crowd.counts(), 13), 13)
    slots = run_slots(grid, rules, make_planner("belief", grid, rules), crowd, known=True)
    assert len(list(islice(slots, 30))) == bound
