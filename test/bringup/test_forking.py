import os
import signal
import subprocess
from contextlib import ExitStack

import psutil
import pytest
from support.swarm import scenario_of

from uav_deploy_ros.bringup.forking import fork_nodes
from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.prepare import prepare
from uav_deploy_ros.bringup.processes import environment, processes

pytest.importorskip("rclpy")


@pytest.fixture
def run(tmp_path):
    with ExitStack() as held:
        yield prepare(scenario_of(), Options(ui=False), tmp_path / "a run", held)


def forked(run):
    some = [each for each in processes(run) if each.kind in ("monitor", "aggregator")]
    nodes = [(each.command, run.logs / each.name) for each in some]
    return some, fork_nodes(nodes, subprocess.DEVNULL, os.environ | environment(run))


def test_forks_are_our_children_and_show_their_own_commands(run):
    some, children = forked(run)
    try:
        for process, child in zip(some, children, strict=True):
            shown = psutil.Process(child.pid)
            assert (shown.ppid(), os.getsid(child.pid)) == (os.getpid(), child.pid)
            assert tuple(map(str.strip, shown.cmdline())) == process.command
            assert child.poll() is None
    finally:
        for child in children:
            os.kill(child.pid, signal.SIGKILL)
    assert [child.wait() for child in children] == [-signal.SIGKILL] * 2


def test_a_failure_before_any_fork_is_that_of_the_first_node(run):
    assert run.scenario
    (run.folder / "mission.yaml").write_text("fleet: {uavs: many}")
    _, (child,) = forked(run)
    assert child.poll() == 1 and "fleet.uavs" in (run.logs / "monitor").read_text()
