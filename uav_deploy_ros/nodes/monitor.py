"""The monitor node: publishes the links, and stops the swarm without asking the planner."""

from uav_deploy_ros.flight.monitor import Monitor
from uav_deploy_ros.model.swarm import STOP_KIND
from uav_deploy_ros.nodes.host import Host
from uav_deploy_ros.nodes.parts.markers import add_markers
from uav_deploy_ros.nodes.parts.measured import measured_scenario
from uav_deploy_ros.wire import topics

_LOOK_EVERY_S = 0.5


def start(host: Host) -> None:
    scenario, node = host.run.scenario, host.node()
    monitor = Monitor(measured_scenario(host, node))
    links, stop = node.publisher(topics.LINKS), node.publisher(topics.STOP)
    announce = node.publisher(topics.EVENTS)

    def look(now_s: float) -> None:
        findings = monitor.look(now_s)
        for event in findings.events:
            if event.kind == STOP_KIND:
                stop(event)
            announce(event)
        links(findings.links)

    node.subscribe_each(topics.STATE, monitor.hear, scenario.uavs)
    node.subscribe(topics.STATUS, host.leave_if_done)
    host.every(_LOOK_EVERY_S, look)
    add_markers(host, node)
    host.report_ready(node, "watching separation and links")
