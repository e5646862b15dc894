import sys
from contextlib import ExitStack

import pytest
from support.swarm import scenario_of

from uav_deploy_ros.bringup import start_up, supervisor
from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.prepare import prepare
from uav_deploy_ros.bringup.processes import Process


@pytest.fixture
def fly(tmp_path, monkeypatch):
    """Supervise one program in place of the nodes, in a shell that other work has left."""
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", "127.0.0.1:11811")
    monkeypatch.setitem(start_up.START_UP_S, "embedded", 0.5)

    def run(program, heard=False):
        planner = Process("planner", "planner", (sys.executable, "-S", "-uc", program))
        monkeypatch.setattr(supervisor, "processes", lambda _: [planner])
        with ExitStack() as held:
            scenario = scenario_of(planner={"name": "random"})
            prepared = prepare(scenario, Options(ui=False), tmp_path / "run", held)
            return supervisor.Supervisor(prepared, print, lambda: heard).fly().failure

    return run


def test_a_start_that_hangs_ends_and_names_the_setting(fly):
    status, cause = fly("import signal; signal.pause()")
    assert status == 1 and "not heard each other" in cause and "unset ROS_DISCOVERY_SERVER" in cause


@pytest.mark.parametrize(("line", "heard"), [("ready\n", False), ("", True)])
def test_a_planner_that_has_spoken_or_is_heard_may_wait_past_the_deadline(fly, line, heard):
    assert fly(f"import time; print(end={line!r}); time.sleep(1.5)", heard) is None


@pytest.mark.parametrize("end", ["os._exit(102)", "os.abort()"])
def test_a_nodes_dying_words_are_told_however_it_dies(fly, end):
    _, cause = fly(f"import os; print('up'); os.write(2, b'no such middleware'); {end}")
    assert "no such middleware (see " in cause and "unset ROS_DISCOVERY_SERVER" in cause
