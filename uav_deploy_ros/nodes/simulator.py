"""The embedded simulator: every vehicle, its MAVLink link, and the mission clock."""

import selectors
import time

from uav_deploy_ros.model.vehicle import Odometry
from uav_deploy_ros.nodes.host import Host
from uav_deploy_ros.nodes.parts.flypast import add_flypasts
from uav_deploy_ros.nodes.parts.pace import POLL_S, feed_pacer, pace_sources
from uav_deploy_ros.simulation.autopilot.fleet import Fleet, believed_frame
from uav_deploy_ros.simulation.mavlink.link import VehicleEnd
from uav_deploy_ros.simulation.mavlink.responder import KEEP_ALIVE_S
from uav_deploy_ros.simulation.pacing import TICK_S, TRUTH_EVERY_S, Pacer
from uav_deploy_ros.wire import topics


class SimulatorNode:
    def __init__(self, host: Host) -> None:
        run, node = host.run, host.node()
        self._host = host
        self._fleet = Fleet(run.scenario, waits=run.options.wait_for_start)
        self._links, self._sockets = [], host.on_exit.enter_context(selectors.DefaultSelector())
        self._served_wall_s = 0.0
        for uav, vehicle in self._fleet.vehicles.items():
            endpoint, frame = run.endpoint(uav), believed_frame(run.scenario, uav)
            link = VehicleEnd(vehicle, frame, endpoint.system_id, endpoint.port)
            self._links.append(link)
            self._sockets.register(link, selectors.EVENT_READ, link)
            host.on_exit.callback(link.close)
        sources = pace_sources(run.scenario.uavs)
        self._pacer = Pacer(sources, run.options.speed, run.options.wait_for_start)
        self._set_clock = host.own_clock()
        self._publish_event = node.publisher(topics.EVENTS)
        self._truths = {uav: node.publisher(topics.TRUE_ODOM, uav) for uav in run.scenario.uavs}
        self._woken = False
        add_flypasts(host, node)
        feed_pacer(host, node, self._pacer, self._wake)
        node.subscribe(topics.STATUS, self._fleet.see_status)
        node.subscribe(topics.ROSTER, lambda roster: self._fleet.see_roster(roster.rows))
        host.every_wall(POLL_S, self._poll)

    def _wake(self) -> None:
        if not self._woken:
            self._woken = True
            self._host.soon(self._advance)

    def _poll(self) -> None:
        """Between ticks a vehicle only answers, and keeps its link alive."""
        self._serve(everyone=time.monotonic() > self._served_wall_s + KEEP_ALIVE_S / 4)
        self._advance()

    def _serve(self, everyone: bool = True) -> None:
        wall_s, mailed = time.monotonic(), {key.data for key, _ in self._sockets.select(0)}
        self._served_wall_s = wall_s if everyone else self._served_wall_s
        for link in self._links if everyone else mailed:
            link.serve(wall_s, link in mailed)

    def _advance(self) -> None:
        self._woken = False
        while self._pacer.take_tick(self._fleet.time_s, time.monotonic()):
            events = self._fleet.step(TICK_S)
            self._serve()
            self._set_clock(self._fleet.time_s)
            for event in events:
                self._publish_event(event)
            if (now_s := self._fleet.time_s) % TRUTH_EVERY_S < TICK_S:
                for uav, vehicle in self._fleet.vehicles.items():
                    self._truths[uav](Odometry(now_s, vehicle.position_m, vehicle.velocity_mps))


def start(host: Host) -> None:
    SimulatorNode(host)
