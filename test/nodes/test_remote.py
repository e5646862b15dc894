import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

FOUND_LATE = """
import asyncio, sys, time
from contextlib import ExitStack
from pathlib import Path
from uav_deploy_ros.bringup.prepare import prepare
from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.ground.commands import OperatorCommand
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.vehicle import VehicleState
from uav_deploy_ros.nodes.host import ros_type
from uav_deploy_ros.nodes.remote import join
from uav_deploy_ros.wire import topics
import rclpy

async def main(remote, command, topic):
    node, heard = rclpy.create_node("others"), []
    hear = lambda name: lambda _: heard.append(name)
    remote.view.feed(topics.STATE, 1, VehicleState(1.0))
    sending = asyncio.create_task(remote.send(command))
    for name in ("recorder", "addressee"):
        node.create_subscription(ros_type(topic), topic.name(), hear(name), 9)
        deadline_s = time.monotonic() + 20
        while name not in heard and time.monotonic() < deadline_s:
            await asyncio.sleep(0)
            remote.poll()
            rclpy.spin_once(node, timeout_sec=0.01)
    print(heard.count("addressee"), flush=True)
    sending.cancel()

scenario = scenario_from_text("planner: {name: random}")
with ExitStack() as held:
    remote = held.enter_context(join(prepare(scenario, Options(ui=False), Path(sys.argv[1]), held)))
    if sys.argv[2] == "hold":
        asyncio.run(main(remote, OperatorCommand("hold"), topics.STOP))
    else:
        asyncio.run(main(remote, OperatorCommand("urgent", cell=3), topics.URGENT))
"""


@pytest.mark.parametrize("command", ["urgent", "hold"])
def test_a_command_on_a_topic_reaches_a_node_that_is_found_after_the_recorder(tmp_path, command):
    program = [sys.executable, "-c", FOUND_LATE, tmp_path, command]
    ended = subprocess.run(program, capture_output=True, text=True, timeout=90)
    assert ended.stdout.strip() == "1", ended.stderr
