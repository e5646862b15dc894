"""Publishes the aircraft of a mission's drills from inside a simulator's process."""

import math
from collections import deque

from uav_deploy_ros.model.swarm import Status, Table
from uav_deploy_ros.nodes.host import Host, Node
from uav_deploy_ros.simulation.flypast import drill_aircraft
from uav_deploy_ros.wire import topics


def add_flypasts(host: Host, node: Node) -> None:
    """As a receiver on a UAV would, so that they do not speak for a real one on the ground."""
    publish = node.publisher(topics.ONBOARD_AIRCRAFT)
    status = deque([Status(0.0, origin_s=math.nan)], maxlen=1)
    node.subscribe(topics.STATUS, status.append)

    def report(now_s: float) -> None:
        if aircraft := drill_aircraft(host.run.scenario.mission.faults, now_s - status[0].origin_s):
            publish(Table(now_s, aircraft))

    host.every(1.0, report)
