"""The aggregator node: merges the radio payloads' reports into `/swarm/cells`."""

from functools import partial

from uav_deploy_ros.flight.hearing.aggregation import Aggregator
from uav_deploy_ros.flight.hearing.sightings import Sightings
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import HeardClient, Table
from uav_deploy_ros.model.vehicle import NOWHERE
from uav_deploy_ros.nodes.host import Host
from uav_deploy_ros.wire import topics

_EVERY_S = 5.0


def start(host: Host) -> None:
    scenario, node = host.run.scenario, host.node()
    aggregator = Aggregator(scenario, host.run.earlier)
    sightings = Sightings() if kind_of(scenario.mission).follows_users else None
    publish_cells, publish_users = node.publisher(topics.CELLS), node.publisher(topics.USERS)
    # States come far more often than reports, so they are decoded only when needed.
    states: dict[int, bytes] = {}
    pending = False

    def publish() -> None:
        nonlocal pending
        pending = False
        if sightings:
            publish_users(sightings.users(host.now_s()))
        publish_cells(aggregator.cells(host.now_s()))

    def hear(reporter: int, report: Table[HeardClient]) -> None:
        nonlocal pending
        position_m = NOWHERE if reporter else (0.0, 0.0, 0.0)
        velocity_mps = 0.0, 0.0, 0.0
        if reporter in states:
            try:
                state = topics.STATE.decode(states[reporter])
            except InputError:
                return
            position_m = state.position_m if state.is_fresh(host.now_s()) else NOWHERE
            velocity_mps = state.velocity_mps
        aggregator.hear(reporter, position_m, report, host.now_s(), velocity_mps)
        if sightings:
            sightings.hear(reporter, report, host.now_s())
        if not pending:
            pending = True
            host.soon(publish)

    node.subscribe_raw(topics.STATE, states.__setitem__, scenario.uavs)
    node.subscribe_each(topics.CLIENTS, hear, scenario.uavs)
    node.subscribe(topics.BASE_CLIENTS, partial(hear, 0))
    node.subscribe(topics.PLACES, lambda places: aggregator.hear_places(places.rows))
    node.subscribe(topics.STATUS, host.leave_if_done)
    host.every(_EVERY_S, lambda _: publish())
    host.report_ready(node, "merging client reports")
