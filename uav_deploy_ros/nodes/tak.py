"""Sends the swarm's picture to TAK. The flight does not depend on this node."""

import asyncio
import math
import threading
import time
from collections.abc import Iterator

from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.swarm import Event, Level
from uav_deploy_ros.nodes.host import Host
from uav_deploy_ros.nodes.parts.datum import watch_datum
from uav_deploy_ros.nodes.parts.listener import Listener
from uav_deploy_ros.relay.store import Whereabouts
from uav_deploy_ros.responders.tak.alarms import Alarms
from uav_deploy_ros.responders.tak.picture import Marker, Picture, client_markers, uav_marker
from uav_deploy_ros.responders.tak.sender import SEND_EVERY_S, keep_sending
from uav_deploy_ros.wire import topics


def start(host: Host) -> None:
    run, node = host.run, host.node()
    address, site = run.options.tak or "", run.scenario.site
    listener = Listener("tak_view", run, (topics.STATUS, topics.STATE, topics.CELLS))
    host.on_exit.callback(listener.close)
    host.follow_clock = False
    picture = Picture(site.frame, run.token, run.options.simulated)
    west, south, east, north = map(abs, site.area.bounds)
    reach_m = math.hypot(max(west, east), max(south, north))
    anywhere = Whereabouts(site.frame.latitude, site.frame.longitude, reach_m, "")
    alarms = run.relay_data and Alarms(run.relay_data, address, anywhere, run.options.simulated)
    announce = node.publisher(topics.EVENTS)
    markers: list[Marker] = []
    last_problem: str | None = None
    ending = threading.Event()

    def look() -> None:
        nonlocal markers
        before = listener.view.now_s
        listener.poll()
        markers = list(_markers(listener.view, site.spacing_m, listener.view.now_s > before))
        if listener.view.status:
            host.leave_if_done(listener.view.status)

    def on_change(problem: str) -> None:
        nonlocal last_problem
        picture.start_afresh()
        if alarms:
            alarms.start_afresh()
        if last_problem is None or bool(problem) != bool(last_problem):
            text = f"TAK at {address} " + (f"is not reached: {problem}" if problem else "is fed")
            level = Level.WARNING if problem else Level.INFO
            announce(Event(listener.view.now_s, "tak", text, level))
        last_problem = problem

    def set_datum(height_m: float) -> None:
        picture.base_ellipsoid_m = height_m

    def events(last_time: bool) -> list[bytes]:
        calls = alarms.events(time.monotonic(), last_time) if alarms else []
        return calls + picture.events(markers, time.monotonic())

    def feed() -> None:
        sending = keep_sending(address, events, on_change, lambda: not ending.is_set())
        if asyncio.run(sending) and alarms:
            alarms.sent()

    thread = threading.Thread(target=feed, daemon=True)
    thread.start()
    host.on_exit.callback(thread.join, 3 * SEND_EVERY_S)
    host.on_exit.callback(ending.set)
    watch_datum(node, run.scenario.uavs, set_datum)
    host.every_wall(SEND_EVERY_S, look)
    node.subscribe(topics.STATUS, lambda status: host.leave_if_done(status, SEND_EVERY_S))


def _markers(view: SwarmView, spacing_m: float, live: bool) -> Iterator[Marker]:
    """A UAV that is not heard is left to go stale, and not shown at a place that it has left."""
    for uav, state in view.states.items():
        if live and state.is_fresh(view.now_s):
            yield uav_marker(uav, state)
    yield from client_markers(view.cells.rows, spacing_m / math.sqrt(3))
