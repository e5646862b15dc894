import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.plans import hover_bill, search

from uav_deploy_ros.bench.suites.papers._placement import zhang_problem
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.planning.placement.hover import stops
from uav_deploy_ros.planning.placement.hover.evolution import deem, devips, sadevps
from uav_deploy_ros.planning.placement.hover.least_energy import place_hover_points
from uav_deploy_ros.planning.placement.hover.problem import HoverProblem


@st.composite
def problems(draw):
    rng, users = np.random.default_rng(draw(st.integers(0, 999))), draw(st.integers(1, 30))
    users_m = rng.normal(draw(st.sampled_from([0, 900])), 400, (users, 2))
    circle_m, capacity = draw(st.sampled_from([None, 450.0])), draw(st.sampled_from([3, 8, 100]))
    return HoverProblem(users_m, rng.uniform(0, 1000, users), circle_m, capacity=capacity)


def check(problem, found):
    points = found.points_m.tolist()
    off_circle = problem.circle_m is None
    joules, stops_s, loads = hover_bill(problem.users_m, problem.data_mb, points, off_circle)
    assert found.energy_j == pytest.approx(joules)
    assert found.stop_s.tolist() == pytest.approx(stops_s)
    assert min(loads) >= 1 and max(loads) <= problem.capacity
    assert off_circle or all(math.hypot(*point) == pytest.approx(450) for point in points)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(problems())
def test_every_result_is_legal_and_costs_what_it_says(problem):
    check(problem, place_hover_points(problem, "default", search()))
    for method in (sadevps, devips, deem):
        points_m, history = method(problem, search(), 600)
        if history:
            check(problem, problem.costed(points_m))
            energies_j = [energy_j for _, energy_j in history]
            assert (np.diff(energies_j) < 1e-3).all() and history[-1][0] == 600


@pytest.mark.parametrize("on_circle", [True, False])
def test_the_running_total_follows_any_series_of_changes(on_circle):
    problem, rng = zhang_problem(40, 1, on_circle), np.random.default_rng(1)
    costs, sets = stops.Costs.of(problem), stops.Stops.room(40)
    sets.load(costs, rng.uniform(-1500, 1500, (12, 2)))
    for step in range(30):
        now, x, y = step % 2, *rng.uniform(-1500, 1500, 2)
        gone = stops.NONE if step % 3 == 0 else int(rng.integers(12))
        stops.change(costs, sets, now, 1 - now, gone, math.nan if step % 3 == 2 else x, y)
        points = sets.points_m(1 - now).tolist()
        joules, _, _ = hover_bill(problem.users_m, problem.data_mb, points, not on_circle)
        error = 1e-9 if on_circle else 1e-3
        assert sets.totals[1 - now, stops.ENERGY_J] == pytest.approx(joules, rel=error)


def test_sadevps_is_near_the_papers_table_and_the_default_well_under_it():
    # The table has means, and so does the saving: a single seed may fall short of it.
    mean_j = {"sadevps": 0.0, "default": 0.0}
    for seed in range(1, 11):
        problem = zhang_problem(100, seed)
        for name in mean_j:
            found = place_hover_points(problem, name, search(seed))
            check(problem, found)
            mean_j[name] += found.energy_j / 10
    assert mean_j["sadevps"] == pytest.approx(1.583e6, rel=0.15)
    assert mean_j["default"] <= 0.95 * mean_j["sadevps"]


def test_one_user_is_served_from_its_own_bearing():
    found = place_hover_points(HoverProblem([(0, -1000)], [100]), "default", search())
    assert found.points_m.tolist() == [pytest.approx([0, -450], abs=5)]


def test_more_users_in_one_direction_than_a_point_takes_are_refused():
    problem = HoverProblem([(800, 0), (900, 0), (1000, 0)], [1, 1, 1], capacity=2)
    with pytest.raises(InputError, match=r"3 users, .* in one direction .* at most 2"):
        place_hover_points(problem, "default", search())
