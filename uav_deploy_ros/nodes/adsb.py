"""Publishes what the ADS-B receiver on the ground hears."""

import contextlib
import threading
import time
from dataclasses import replace

from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.model.swarm import Event, Level, Table
from uav_deploy_ros.nodes.host import Host
from uav_deploy_ros.nodes.parts.datum import watch_datum
from uav_deploy_ros.responders.aircraft.altimetry import Altimetry
from uav_deploy_ros.responders.aircraft.receiver import open_receiver
from uav_deploy_ros.wire import topics

_ASK_EVERY_S = 0.5
_BLIP_S = 2.0
"""A receiver that fails for less than this is no news."""


def start(host: Host) -> None:
    run, node = host.run, host.node()
    source = run.options.adsb or ""
    altimetry = Altimetry(run.scenario.site.frame, run.options.qnh_hpa)
    publish, announce = node.publisher(topics.BASE_AIRCRAFT), node.publisher(topics.EVENTS)
    ending = threading.Event()

    def set_datum(height_m: float) -> None:
        nonlocal altimetry
        altimetry = replace(altimetry, base_ellipsoid_m=height_m)

    def say(text: str, level: Level) -> None:
        announce(Event(host.now_s(), "aircraft", f"The ADS-B receiver at {source} {text}", level))

    def listen() -> None:
        """On a thread, since a receiver that hangs must not hold up mission time."""
        alive: bool | None = None
        heard_s = time.monotonic()
        with contextlib.closing(open_receiver(source)) as receiver:
            while not ending.wait(_ASK_EVERY_S):
                try:
                    broadcasts = receiver.poll(time.monotonic())
                except RunError as error:
                    if alive is not False and time.monotonic() - heard_s > _BLIP_S:
                        alive = False
                        say(f"is silent ({error}): watch for aircraft", Level.WARNING)
                    continue
                if broadcasts is not None:
                    if not alive:
                        say("is heard", Level.INFO)
                    alive, heard_s = True, time.monotonic()
                    publish(Table(host.now_s(), altimetry.place(broadcasts)))

    def watch() -> None:
        if not thread.is_alive():
            raise RunError("the reader of the ADS-B receiver has stopped")

    thread = threading.Thread(target=listen, daemon=True)
    thread.start()
    host.on_exit.callback(thread.join, 3.0)
    host.on_exit.callback(ending.set)
    host.every_wall(1.0, watch)
    watch_datum(node, run.scenario.uavs, set_datum)
    node.subscribe(topics.STATUS, host.leave_if_done)
