import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.plans import covered, keeps_limits, search

from uav_deploy_ros.bench.suites.papers._placement import wen_problem
from uav_deploy_ros.planning.placement.cover.fewest import place_fewest
from uav_deploy_ros.planning.placement.cover.genetic import Genetics, modified_iga
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem
from uav_deploy_ros.planning.placement.cover.redeploy import matched, redeploy

QUICK = settings(max_examples=25, derandomize=True, deadline=None)
spots = st.tuples(st.integers(-400, 400), st.integers(-400, 400))


def backtrack(old, new):
    """The paper's search of every matching, for the least total distance."""
    if not old:
        return 0.0
    return min(
        math.dist(old[0], place) + backtrack(old[1:], new[:i] + new[i + 1 :])
        for i, place in enumerate(new)
    )


@QUICK
@given(st.lists(st.tuples(spots, spots), min_size=1, max_size=6))
def test_the_matching_is_as_short_as_the_papers_backtracking(pairs):
    old, new = map(list, zip(*pairs, strict=True))
    ordered = matched(np.array(old), np.array(new)).tolist()
    assert sorted(map(tuple, ordered)) == sorted(new)
    assert sum(map(math.dist, old, ordered)) == pytest.approx(backtrack(old, new))


@QUICK
@given(st.lists(spots, min_size=1, max_size=30), st.integers(1, 5), st.booleans())
def test_the_same_uavs_stay_legal_and_cover_no_fewer(users, count, based):
    problem = CoverProblem(users, 90, 40, 150, (0, 0) if based else None, 40)
    old = [(100.0 * uav, 0.0) for uav in range(1, count + 1)]
    new = redeploy(problem, np.array(old), "default", search()).uavs_m.tolist()
    assert len(new) == count and keeps_limits(problem, new)
    assert covered(users, new, 90) >= covered(users, old, 90)
    assert sum(map(math.dist, old, new)) == pytest.approx(backtrack(old, new))
    if theirs := modified_iga(problem, count, search(), Genetics(40, 8)):
        assert len(theirs.uavs_m) == count and keeps_limits(problem, theirs.uavs_m)
        assert covered(users, new, 90) >= covered(users, theirs.uavs_m, 90)


def test_the_default_covers_as_many_as_the_modified_iga_in_the_papers_experiment():
    old_m = place_fewest(wen_problem(150, 1), "default", search()).uavs_m
    problem = wen_problem(500, 1, 12_000)
    theirs, ours = (redeploy(problem, old_m, name, search()).uavs_m for name in ("iga", "default"))
    counts = [covered(problem.users_m, uavs_m, 2500) for uavs_m in (old_m, theirs, ours)]
    assert counts[0] < counts[1] <= counts[2]
    assert keeps_limits(problem, theirs) and keeps_limits(problem, ours)


def test_uavs_that_still_cover_everyone_stay_where_they_are():
    old_m = np.array([[0.0, 0.0], [120.0, 0.0]])
    problem = CoverProblem([(10, 10), (130, -20)], 60, 25, 150)
    assert np.array_equal(redeploy(problem, old_m, "default", search()).uavs_m, old_m)


def test_a_chain_is_built_to_a_far_crowd_that_is_worth_it():
    users = [(-60, 0)] * 2 + [(520, 0)] * 20
    problem = CoverProblem(users, 50, 25, 130, (0, 0), 40)
    old_m = np.array([[-60.0, 0], [-60, 60], [-60, -60], [-120, 0]])
    assert covered(users, redeploy(problem, old_m, "default", search()).uavs_m, 50) == 20
