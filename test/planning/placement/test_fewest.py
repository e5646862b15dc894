import math
from itertools import combinations

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support.plans import covered, keeps_limits, search

from uav_deploy_ros.bench.suites.papers._placement import wen_problem
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.planning.placement.cover.bound import cover_bound
from uav_deploy_ros.planning.placement.cover.exact import solve_grid
from uav_deploy_ros.planning.placement.cover.fewest import place_fewest
from uav_deploy_ros.planning.placement.cover.genetic import Genetics, best_random, iga, sga
from uav_deploy_ros.planning.placement.cover.grid import candidate_grid
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem
from uav_deploy_ros.planning.placement.region import Region

SMALL = Genetics(population=60, generations=10)
QUICK = settings(max_examples=25, derandomize=True, deadline=None)
spots = st.tuples(st.integers(-200, 200), st.integers(-200, 200))
problems = st.builds(
    CoverProblem,
    st.lists(spots, min_size=1, max_size=20),
    radius_m=st.floats(90, 300),
    safety_m=st.floats(0, 80),
    link_m=st.floats(150, 400),
    base_m=st.none() | spots,
    height_m=st.floats(10, 80),
)


def solves(problem, uavs_m):
    everyone = covered(problem.users_m, uavs_m, problem.radius_m) == len(problem.users_m)
    return everyone and keeps_limits(problem, uavs_m)


@QUICK
@given(problems)
def test_every_result_is_legal_and_none_beats_the_lower_bound(problem):
    ours = place_fewest(problem, "default", search(time_limit_s=0.5))
    assert solves(problem, ours.uavs_m)
    assert 1 <= ours.lower_bound <= len(ours.uavs_m)
    others = [iga(problem, search(), SMALL), sga(problem, search(), SMALL)]
    for other in filter(None, [*others, best_random(problem, search())]):
        assert solves(problem, other.uavs_m)
        assert len(other.uavs_m) >= (len(ours.uavs_m) if ours.grid_solved else ours.lower_bound)


def test_iga_finds_the_papers_seven_and_the_default_needs_no_more():
    problem = wen_problem(150, seed=101)
    theirs, ours = (place_fewest(problem, method, search()) for method in ("iga", "default"))
    assert len(ours.uavs_m) <= len(theirs.uavs_m) == 7
    assert ours.grid_solved
    assert solves(problem, theirs.uavs_m) and solves(problem, ours.uavs_m)
    assert list(theirs.history) == sorted(theirs.history, reverse=True)


@pytest.mark.parametrize("method", ["sga", "random"])
def test_the_papers_baselines_solve_its_problem(method):
    problem = wen_problem(150, seed=101)
    assert solves(problem, place_fewest(problem, method, search()).uavs_m)


@pytest.mark.parametrize("seed", range(8))
def test_the_integer_program_agrees_with_trying_every_set_of_places(seed):
    rng = np.random.default_rng(seed)
    base_m = (0, 0) if seed % 2 else None
    problem = CoverProblem(rng.uniform(0, 300, (4, 2)), 90, 70, 130, base_m, 30)
    full = candidate_grid(problem)
    kept = np.linspace(0, len(full.places_m) - 1, 17).astype(int)
    both = np.ix_(kept, kept)
    grid = full._replace(
        places_m=full.places_m[kept],
        covers=full.covers[kept],
        too_close=full.too_close[both],
        linked=full.linked[both],
        hears_base=full.hears_base[kept],
    )
    sets = (each for size in range(1, 6) for each in combinations(grid.places_m.tolist(), size))
    fewest = next((len(each) for each in sets if solves(problem, each)), None)
    found_m, proved = solve_grid(problem, grid, 5, search())
    assert proved
    assert (None if found_m is None else len(found_m)) == fewest
    assert found_m is None or solves(problem, found_m)


@pytest.mark.parametrize(("side_m", "discs"), [(173, 1), (174, 2), (201, 3)])
def test_the_bound_knows_when_one_disc_holds_a_triangle(side_m, discs):
    corners = [(0, 0), (side_m, 0), (side_m / 2, side_m * math.sqrt(3) / 2)]
    assert cover_bound(CoverProblem(corners, 100, 0, 500), enough=3) == discs


def test_a_far_user_gets_the_shortest_chain_from_the_base():
    problem = CoverProblem([(1000, 0)], 60, 25, 150, (0, 0), 90)
    found = place_fewest(problem, "default", search())
    assert solves(problem, found.uavs_m)
    assert len(found.uavs_m) == found.lower_bound == 1 + math.ceil((1000 - 60 - 120) / 150)


def test_a_wide_safety_distance_puts_uavs_outside_the_users():
    problem = CoverProblem([(0, 0), (250, 0)], 100, 350, 400)
    assert solves(problem, place_fewest(problem, "default", search()).uavs_m)


def test_no_uav_is_placed_in_a_hole_of_the_area():
    area = shapely.box(-300, -300, 300, 300).difference(shapely.box(40, -60, 160, 60))
    users_m = [(100, 0), (90, 30), (250, 0)]
    problem = CoverProblem(users_m, 80, 25, 150, (0, 0), 40, Region.inside(area))
    for found in (place_fewest(problem, "default", search()), iga(problem, search(), SMALL)):
        assert solves(problem, found.uavs_m)
        assert shapely.contains_xy(area, *found.uavs_m.T).all()


def test_the_same_seed_gives_the_same_placement():
    first, second = (place_fewest(wen_problem(60, 3), "default", search()) for _ in range(2))
    assert np.array_equal(first.uavs_m, second.uavs_m)


LATTICE = [(x, y) for x in range(0, 301, 50) for y in range(0, 301, 50)]
ROOM = Region.inside(shapely.box(-100, -100, 100, 100))


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (([(0, 0), (900, 0)], 100, 300, 200), InputError, "more than the link range of 200 m"),
        ((LATTICE, 100, 290, 600), RunError, "the safety distance fails"),
        (([(0, 0)], 100, 0, 80, (0, 0), 90), InputError, "the link to the base fails"),
        (([(0, 0), (400, 0)], 100, 0, 200, None, 0, ROOM), InputError, "cover fails: user 2"),
        (([(0, 0), (90_000, 0)], 10, 0, 20), InputError, "the link range fails"),
    ],
)
def test_an_impossible_request_names_its_constraint(arguments, error, words):
    with pytest.raises(error, match=words):
        place_fewest(CoverProblem(*arguments), "default", search(time_limit_s=0.3))


def test_a_user_at_the_base_does_not_lift_the_lower_bound_over_what_is_needed():
    problem = CoverProblem([(0, 0), (1000, 0)], 100, 20, 200, base_m=(0, 0))
    placement = place_fewest(problem, "default", search())
    assert placement.lower_bound == 5 <= len(placement.uavs_m)
