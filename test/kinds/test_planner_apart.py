import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.swarm import scenario_of

from uav_deploy_ros.kinds.grid.apart import PlannerApart
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.model.rules import Observation

THEIRS = """
import itertools, os

class Planner:
    def __init__(self, grid, rules, seed):
        pass

    def plan(self, seen):
        if seen.slot == 1:
            raise ValueError("no luck")
        return (sum(itertools.count()),) if seen.slot else (os.getpid(),)

    def belief(self):
        return [2.0, 0.5]
"""


@pytest.fixture
def planner(tmp_path, monkeypatch):
    (tmp_path / "theirs.py").write_text(THEIRS)
    (about := tmp_path / "theirs-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[uav_deploy_ros.planners]\ntheirs = theirs:Planner\n")
    monkeypatch.syspath_prepend(tmp_path)
    return PlannerApart(scenario_of(planner={"name": "theirs"}))


def test_somebody_elses_planner_answers_fails_and_hangs_in_a_process_of_its_own(planner):
    (pid,) = planner.plan(Observation(0, (4,), {}))
    assert pid != os.getpid()
    assert planner.belief() == {0: 2.0, 1: 0.5}
    with pytest.raises(RunError, match="no luck"):
        planner.plan(Observation(1, (4,), {}))
    with ThreadPoolExecutor(1) as worker:
        hung = worker.submit(planner.plan, Observation(2, (4,), {}))
        (process,) = (child for child in multiprocessing.active_children() if child.pid == pid)
        assert not hung.done()
        process.kill()
        with pytest.raises(RunError, match="has ended"):
            hung.result()
