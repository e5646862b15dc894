"""`ros2 run uav_deploy_ros bridge`: one UAV's bridge, on a computer that has no run folder.

It waits for a flight that leaves this UAV to it, and takes the mission and the time from there.
"""

import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rclpy
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.signals import SignalHandlerOptions

from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.prepare import real_endpoints
from uav_deploy_ros.bringup.run import Endpoint, Run
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import Phase, Status
from uav_deploy_ros.nodes import bridge
from uav_deploy_ros.nodes.host import Host, declare, qos_of, ros_type
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.topics import Topic

_CLOCK_SAMPLES = 4
_FOUND_WITHIN_S = 10.0
_INVITATION = re.compile(topics.COMPANIONS.own_name(r"(\w+)"))


@dataclass(frozen=True)
class _Wishes:
    uav: int
    address: str
    system_id: int


@dataclass(frozen=True)
class _Invitation:
    token: str
    mission_text: str
    qnh_hpa: float | None
    ahead_s: float
    """Of the flight's clock, over our monotonic one."""


def join(ros_args: list[str]) -> tuple[Host, Callable[[], None]]:
    """Wait for the flight. Gives the host, and what starts the bridge in it."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"  # But for ROS_STATIC_PEERS.
    try:
        rclpy.init(args=ros_args, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS refuses the arguments: {error}") from None
    try:
        wishes = _read_wishes()
        local = ["--ros-args", "-r", f"__ns:=/uav{wishes.uav}"]
        node = rclpy.create_node("bridge", cli_args=local, enable_rosout=False)
        declare(node, **vars(wishes))
        domain_id = node.context.get_domain_id()
        print(
            f"Waiting on ROS domain {domain_id} for a flight with `--companions {wishes.uav}`",
            flush=True,
        )
        flight = _find_flight(node, wishes.uav)
        node.destroy_node()
    finally:
        rclpy.try_shutdown()
    run = _local_run(wishes, flight, domain_id)
    print(f"Joined as UAV {wishes.uav}, on {run.endpoint(wishes.uav).address}", flush=True)
    ros_args = ros_args or ["--ros-args"]
    host = Host(run, "bridge", None, ros_args, lambda: time.monotonic() + flight.ahead_s)
    host.on_interrupt = host.leave
    return host, lambda: bridge.start(host, [wishes.uav])


def _read_wishes() -> _Wishes:
    node = rclpy.create_node("bridge", enable_rosout=False, start_parameter_services=False)
    try:
        named = re.fullmatch(r"/uav(\d+)", node.get_namespace())
        usual = {"uav": int(named[1]) if named else 1, "address": "", "system_id": 0}
        wishes = _Wishes(**{k: node.declare_parameter(k, v).value for k, v in usual.items()})
    except InvalidParameterTypeException as error:
        raise InputError(str(error)) from None
    finally:
        node.destroy_node()
    if wishes.uav < 1 or not 0 <= wishes.system_id <= 254:
        raise InputError("uav counts from 1, and system_id is from 1 to 254")
    if wishes.address and "://" not in wishes.address:
        raise InputError(f"address {wishes.address!r} must be such as serial:///dev/ttyAMA0:921600")
    return wishes


def _find_flight(node: Any, uav: int) -> _Invitation:
    while True:
        rclpy.spin_once(node, timeout_sec=0.3)
        for name, _ in node.get_topic_names_and_types():
            match = _INVITATION.fullmatch(name)
            if match and node.count_publishers(name) and (found := _ask(node, match[1], uav)):
                return found


def _ask(node: Any, token: str, uav: int) -> _Invitation | None:
    """`None` if this flight does not want us."""
    heard: dict[Topic[Any], list[tuple[float, Any]]] = {
        topic: [] for topic in (topics.COMPANIONS, topics.MISSION, topics.STATUS)
    }

    def listen(topic: Topic[Any]) -> Any:
        def keep(data: bytes) -> None:
            heard[topic].append((time.monotonic(), topic.decode(data)))

        name = topic.own_name(token)
        return node.create_subscription(ros_type(topic), name, keep, qos_of(topic), raw=True)

    subscriptions = list(map(listen, heard))
    statuses: list[tuple[float, Status]] = heard[topics.STATUS]
    until_s = time.monotonic() + _FOUND_WITHIN_S
    try:
        while time.monotonic() < until_s:
            rclpy.spin_once(node, timeout_sec=0.1)
            # The latched ones come first, all at once, and are old.
            fresh = [(at_s, status) for at_s, status in statuses if at_s > statuses[0][0] + 0.5]
            if all(heard.values()) and len(fresh) >= _CLOCK_SAMPLES:
                invited = {row.uav: row.qnh_hpa for row in heard[topics.COMPANIONS][-1][1].rows}
                if uav not in invited or fresh[-1][1].phase is Phase.DONE:
                    return None
                ahead_s = max(status.stamp_s - at_s for at_s, status in fresh)
                return _Invitation(
                    token, heard[topics.MISSION][-1][1], invited[uav] or None, ahead_s
                )
        return None
    finally:
        for subscription in subscriptions:
            node.destroy_subscription(subscription)


def _local_run(wishes: _Wishes, flight: _Invitation, domain_id: int) -> Run:
    """The folder is the flight's own, so a bridge that starts again finds what it knew."""
    home = Path(os.environ.get("ROS_HOME") or Path.home() / ".ros")
    folder = home / "uav_deploy_ros" / f"run-{flight.token}-uav{wishes.uav}"
    endpoints = list(real_endpoints(scenario_from_text(flight.mission_text)))
    listed = endpoints[wishes.uav - 1]
    endpoints[wishes.uav - 1] = Endpoint(
        wishes.address or listed.address, wishes.system_id or listed.system_id
    )
    run = Run(
        folder, Options("none", qnh_hpa=flight.qnh_hpa), tuple(endpoints), domain_id, flight.token
    )
    try:
        run.state.mkdir(parents=True, exist_ok=True)
        (folder / "mission.yaml").write_text(flight.mission_text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; set ROS_HOME") from error
    return run
