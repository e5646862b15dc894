"""Real PX4 in SIH or Gazebo: starts it, follows its time on `/clock`, and stops it."""

from uav_deploy_ros.bringup.px4_swarm import Px4Swarm
from uav_deploy_ros.model.swarm import Event
from uav_deploy_ros.nodes.host import Host
from uav_deploy_ros.nodes.parts.flypast import add_flypasts
from uav_deploy_ros.nodes.parts.pace import POLL_S, feed_pacer, pace_sources
from uav_deploy_ros.simulation.pacing import TICK_S, TRUTH_EVERY_S
from uav_deploy_ros.wire import topics


def start(host: Host) -> None:
    run, node = host.run, host.node()
    swarm = host.on_exit.enter_context(Px4Swarm(run, pace_sources(run.scenario.uavs)))
    set_clock = host.own_clock()
    publish_event = node.publisher(topics.EVENTS)
    text = f"starting PX4 in {run.options.simulator}, at up to {swarm.speed:.2g} times real time"
    publish_event(Event(0.0, "simulator", text))

    truths = {uav: node.publisher(topics.TRUE_ODOM, uav) for uav in run.scenario.uavs}

    def on_tick(now_s: float) -> None:
        set_clock(now_s)
        if now_s % TRUTH_EVERY_S < TICK_S:
            for uav, odometry in swarm.truth().items():
                truths[uav](odometry)

    def poll() -> None:
        for event in swarm.poll(on_tick):
            publish_event(event)

    add_flypasts(host, node)
    feed_pacer(host, node, swarm.pacer, lambda: None)
    node.subscribe(topics.STATUS, swarm.see_status)
    node.subscribe(topics.ROSTER, lambda roster: swarm.see_roster(roster.rows))
    host.every_wall(POLL_S, poll)
