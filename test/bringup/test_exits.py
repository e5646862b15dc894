from contextlib import ExitStack

import pytest
from support.swarm import scenario_of

from uav_deploy_ros.bringup.exits import RESTARTS, Exits, Reaction
from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.prepare import prepare
from uav_deploy_ros.bringup.processes import processes


def prepared(folder, simulator="embedded", **mission):
    scenario = scenario_of(planner={"name": "random"}, **mission)
    with ExitStack() as held:
        run = prepare(scenario, Options(simulator, ui=False), folder / "run", held)
    return run, {process.name: process for process in processes(run)}


@pytest.fixture
def flying(tmp_path):
    run, nodes = prepared(tmp_path, uavs=2)
    run.checkpoint.touch()
    return run, nodes, Exits(run, list(nodes.values()))


def test_before_takeoff_any_dead_node_ends_the_run_and_keeps_its_status(tmp_path):
    run, nodes = prepared(tmp_path)
    exits = Exits(run, list(nodes.values()))
    assert exits.judge(nodes["bridge2"], 2, "port 9 is busy").response is Reaction.END_ALL
    assert exits.failure == (2, "the bridge2 node ended with status 2: port 9 is busy")


def test_a_planner_that_keeps_dying_leaves_the_bridges_to_bring_the_vehicles_home(flying):
    _, nodes, exits = flying
    responses = [exits.judge(nodes["planner"], -9).response for _ in range(RESTARTS + 1)]
    assert responses == [Reaction.RESTART] * RESTARTS + [Reaction.NOTHING]
    responses = [exits.judge(nodes[name], 0).response for name in ("bridge1", "bridge2")]
    assert responses == [Reaction.NOTHING, Reaction.FINISH]
    assert exits.failure == (1, "the planner node was killed by SIGKILL")


def test_a_dead_aggregator_calls_the_swarm_home(flying):
    run, nodes, exits = flying
    exits.judge(nodes["aggregator"], 1)
    assert run.recall.read_text() == "the aggregator node ended with status 1"


def test_a_large_swarm_stays_within_what_local_discovery_can_find(tmp_path):
    _, nodes = prepared(tmp_path, side=11, uavs=40)
    bridges = [node.command for node in nodes.values() if node.kind == "bridge"]
    served = [uav for command in bridges for uav in command[command.index("--uavs") + 1 :]]
    assert served == [str(uav) for uav in range(1, 41)]
    assert len(nodes) < 20


def test_vehicles_on_one_radio_share_a_bridge_process(tmp_path):
    addresses = ["udpin://127.0.0.1:5001", "udpin://127.0.0.1:5002", "udpin://127.0.0.1:5001"]
    fleet = {"vehicles": [{"address": a} for a in addresses]}
    _, nodes = prepared(tmp_path, "none", fleet=fleet, rehearsal=True)
    assert [name for name in nodes if name.startswith("bridge")] == ["bridge1_3", "bridge2"]
    assert "simulator" not in nodes
