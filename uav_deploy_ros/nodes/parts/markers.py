"""Publishes `/swarm/markers` from inside another node's process."""

from uav_deploy_ros.ground.markers import SHOWN, marker_array
from uav_deploy_ros.nodes.host import Host, Node
from uav_deploy_ros.nodes.parts.listener import Listener
from uav_deploy_ros.wire import topics

PERIOD_WALL_S = 1.0


def add_markers(host: Host, node: Node) -> None:
    """Paced by wall time, so that a fast simulation pays no more for them than a real flight."""
    listener = Listener("markers", host.run, SHOWN)
    host.on_exit.callback(listener.close)
    publish = node.publisher(topics.MARKERS)

    def draw() -> None:
        listener.poll()
        if listener.view.states:
            publish(marker_array(listener.view))

    host.every_wall(PERIOD_WALL_S, draw)
