"""How a simulator's node learns how far the other nodes have got."""

import time
from collections.abc import Callable
from functools import partial

from uav_deploy_ros.model.swarm import Status
from uav_deploy_ros.model.vehicle import VehicleState
from uav_deploy_ros.nodes.host import Host, Node
from uav_deploy_ros.simulation.pacing import Pacer
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.cdr import STAMP

POLL_S = 0.01
"""Wall time between a simulator's looks at its sockets, and at a clock that waits for wall time."""
_AHEAD_OF_CELLS_S = 10.0
"""The aggregator may be quiet for half of this, and a large crowd makes it slow."""


def pace_sources(uavs: range) -> list[str]:
    """The topics that the clock waits for."""
    swarm = (topics.STATUS, topics.LINKS, topics.CELLS)
    return [*(topic.name() for topic in swarm), *map(topics.STATE.name, uavs)]


def feed_pacer(host: Host, node: Node, pacer: Pacer, on_heard: Callable[[], None]) -> None:
    """Pass those topics' stamps to the pacer, and end with the flight."""

    def hear(source: str, stamp_s: float, age_s: float = 0.0) -> None:
        pacer.hear(source, stamp_s, time.monotonic(), age_s)
        on_heard()

    def on_table(source: str, ahead_s: float, _uav: int, data: bytes) -> None:
        whole_s, nanoseconds = STAMP.unpack_from(data)
        hear(source, whole_s + nanoseconds / 1e9 + ahead_s)

    def on_state(uav: int, state: VehicleState) -> None:
        hear(topics.STATE.name(uav), state.stamp_s, state.age_s)

    def on_status(status: Status) -> None:
        pacer.see_status(status)
        hear(topics.STATUS.name(), status.stamp_s)
        host.leave_if_done(status)

    def look_for_restart() -> None:
        if host.run.restarted.exists():
            host.run.restarted.unlink()
            pacer.see_restart(time.monotonic())

    host.every_wall(0.1, look_for_restart)
    node.subscribe(topics.STATUS, on_status)
    for topic, ahead_s in ((topics.LINKS, 0.0), (topics.CELLS, _AHEAD_OF_CELLS_S)):
        node.subscribe_raw(topic, partial(on_table, topic.name(), ahead_s))
    node.subscribe_each(topics.STATE, on_state, host.run.scenario.uavs)
