"""The clients node: stands in for the radio payloads, or passes on what the relay hears."""

from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.model.swarm import Status
from uav_deploy_ros.nodes.host import Host
from uav_deploy_ros.nodes.parts.measured import loss_publisher
from uav_deploy_ros.simulation.people.payloads import Payloads
from uav_deploy_ros.wire import topics


def start(host: Host) -> None:
    if folder := host.run.relay_data:
        from uav_deploy_ros.nodes.phones import PhonesNode

        PhonesNode(host, folder)
        return
    scenario, node = host.run.scenario, host.node()
    tell_loss = loss_publisher(host, node)
    payloads = Payloads(scenario, kind_of(scenario.mission).serving(scenario))
    publishers = {uav: node.publisher(topics.CLIENTS, uav) for uav in scenario.uavs}
    publishers[0] = node.publisher(topics.BASE_CLIENTS)

    def follow(status: Status) -> None:
        for reporter, report in payloads.follow(status).items():
            publishers[reporter](report)
        tell_loss(payloads.link_loss.loss_db)
        host.leave_if_done(status)

    node.subscribe_each(topics.STATE, payloads.hear, scenario.uavs)
    if scenario.mission.fleet.ferry:
        node.subscribe_each(
            topics.TRUE_ODOM, lambda uav, true: payloads.see(uav, true.position_m), scenario.uavs
        )
    node.subscribe(topics.STATUS, follow)
    node.subscribe(topics.PLACES, lambda places: payloads.hear_places(places.rows))
    host.report_ready(node, "simulated, so no real client is served")
