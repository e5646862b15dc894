"""Publishes the aircraft of a mission's drills from inside a simulator's process."""

from uav_deploy_ros.model.swarm import Table
from uav_deploy_ros.nodes.host import Host, Node
from uav_deploy_ros.simulation.flypast import drill_aircraft
from uav_deploy_ros.wire import topics


def add_flypasts(host: Host, node: Node) -> None:
    """As a receiver on a UAV would, so that they do not speak for a real one on the ground."""
    publish = node.publisher(topics.ONBOARD_AIRCRAFT)

    def report(now_s: float) -> None:
        if aircraft := drill_aircraft(host.run.scenario.mission.faults, now_s):
            publish(Table(now_s, aircraft))

    host.every(1.0, report)
