"""How the measured loss of the links gets from the clients node into the others' `World`."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.links.measured import MeasuredWorld
from uav_deploy_ros.model.swarm import Event, Level, Status
from uav_deploy_ros.nodes.host import Host, Node
from uav_deploy_ros.wire import topics


def measured_scenario(host: Host, node: Node) -> Scenario:
    """The run's scenario, with a world that follows what the radios measure."""
    world = MeasuredWorld(host.run.scenario.world)
    node.subscribe(topics.LINK_LOSS, world.correct)
    return replace(host.run.scenario, world=world)


def loss_publisher(host: Host, node: Node) -> Callable[[float], None]:
    """A function that publishes the loss, and tells the crew, whenever it has changed."""
    publish, announce = node.publisher(topics.LINK_LOSS), node.publisher(topics.EVENTS)
    world = MeasuredWorld(host.run.scenario.world)

    mission = host.run.scenario.mission
    drills = [fault for fault in mission.faults if fault.loss_db and mission.clients.are_simulated]
    status = deque([Status(0.0, origin_s=math.nan)], maxlen=1)
    if drills:
        node.subscribe(topics.STATUS, status.append)

    def tell(loss_db: float) -> None:
        origin_s = status[0].origin_s
        for drill in [drill for drill in drills if origin_s + drill.at_s <= host.now_s()]:
            drills.remove(drill)
            text = f"weak_radio injected, {drill.loss_db:g} dB"
            announce(Event(origin_s + drill.at_s, "fault", text, Level.WARNING, drill.uav or 0))
        if loss_db != world.loss_db:
            world.correct(loss_db)
            publish(loss_db)
            how = f"{loss_db:.0f} dB weaker than" if loss_db else "as strong as"
            text = f"Links are {how} their model, and reach {world.clear_range_m:.0f} m"
            announce(Event(host.now_s(), "link", text, Level.WARNING if loss_db else Level.INFO))

    return tell
