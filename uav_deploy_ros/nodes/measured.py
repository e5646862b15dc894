"""How the measured loss of the links gets from the clients node into the others' `World`."""

from collections.abc import Callable

from uav_deploy_ros.model.measured import MeasuredWorld
from uav_deploy_ros.model.swarm import Event, Level
from uav_deploy_ros.nodes.host import Host, Node
from uav_deploy_ros.wire import topics


def loss_publisher(host: Host, node: Node) -> Callable[[float], None]:
    """A function that publishes the loss, and tells the crew, whenever it has changed."""
    publish, announce = node.publisher(topics.LINK_LOSS), node.publisher(topics.EVENTS)
    world = MeasuredWorld(host.run.scenario.world)

    def tell(loss_db: float) -> None:
        if loss_db != world.loss_db:
            world.correct(loss_db)
            publish(loss_db)
            how = f"{loss_db:.0f} dB weaker than" if loss_db else "as strong as"
            text = f"Links are {how} their model, and reach {world.clear_range_m:.0f} m"
            announce(Event(host.now_s(), "link", text, Level.WARNING if loss_db else Level.INFO))

    return tell
