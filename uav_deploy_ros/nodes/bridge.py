"""The bridge: one node for each UAV, between its topics and its autopilot."""

import contextlib
import math
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from uav_deploy_ros.autopilot.connection import Channel, Connection
from uav_deploy_ros.bringup.memory_file import load_memory, save_memory
from uav_deploy_ros.flight.vehicle.driver import Driver
from uav_deploy_ros.model.aircraft import Broadcast
from uav_deploy_ros.model.autopilot import Fix
from uav_deploy_ros.model.swarm import Check, Event, Member, Status, Table, stops
from uav_deploy_ros.model.vehicle import NOWHERE, STATE_PERIOD_S, GpsFix, Odometry, WayHome
from uav_deploy_ros.nodes.host import Host
from uav_deploy_ros.responders.aircraft.altimetry import Altimetry
from uav_deploy_ros.wire import topics

CHECKS_PERIOD_S = {False: 1.5, True: 9.0}
"""By whether the vehicle is armed."""
ORPHANED_S = 30.0
ORPHANED_WALL_S = 20.0
"""A planner that is being restarted needs wall time, however fast the simulation runs."""
FIRST_STATUS_WALL_S = 120.0


class Bridge:
    """The node of one UAV."""

    def __init__(self, host: Host, uav: int, link: Channel) -> None:
        self._host, self._link = host, link
        self.uav = uav
        self._memory_file = host.run.state / f"bridge-{uav}.json"
        self._memory = load_memory(self._memory_file)
        save_memory(self._memory_file, self._memory)  # Takes its room on the disk now.
        self.driver = Driver(host.run.scenario, uav, self._memory)
        self.node = node = host.node("bridge", f"/uav{uav}")
        self._publish_state = node.publisher(topics.STATE, uav)
        self._publish_odom = node.publisher(topics.ODOM, uav)
        self._publish_gps = node.publisher(topics.GPS, uav)
        self._publish_battery = node.publisher(topics.BATTERY, uav)
        self._publish_event = node.publisher(topics.EVENTS)
        self._publish_aircraft = node.publisher(topics.ONBOARD_AIRCRAFT)
        self._altimetry = Altimetry(host.run.scenario.site.frame, host.run.options.qnh_hpa)
        self._publish_way = node.publisher(topics.WAY_HOME, uav)
        self._way: WayHome | None = None
        self._started = self._armed = False
        self._gist: object = None
        self._verdicts: object = None
        self._checks_due_s = self._gps_s = self._battery_s = -math.inf

    def step(self, now_s: float, periodic: bool = True) -> None:
        # Until the first tick, a restarted bridge does not know the time.
        self._started |= periodic
        if not self._started:
            return
        telemetry, replies, fixes = self._link.poll()
        requests = self.driver.step(now_s, telemetry, replies)
        if (memory := self.driver.memory) and memory != self._memory:
            self._memory = memory
            save_memory(self._memory_file, memory)
        for request in requests:
            self._link.send(request)

        for fix in fixes:
            self._publish_fix(fix, telemetry.geoid_m, telemetry.gps_ok)
        if aircraft := self._altimetry.place(r for r in replies if isinstance(r, Broadcast)):
            self._publish_aircraft(Table(now_s, aircraft))
        if telemetry.battery and telemetry.battery.stamp_s >= self._battery_s + 0.7:
            self._battery_s = telemetry.battery.stamp_s
            self._publish_battery(telemetry.battery)
        for event in self.driver.take_events():
            self._publish_event(event)
        if (way := self.driver.way) and way is not self._way:
            self._way = way
            self._publish_way(way)
        self._armed = telemetry.armed
        state = self.driver.state
        gist = (state.action, state.action_stamp_s, state.progress, state.control)
        if periodic or gist != self._gist:
            self._gist = gist
            self._publish_state(state)

    def due_checks(self, now_s: float) -> tuple[Check, ...]:
        """All of its checks, if a verdict has changed or they were last told long ago."""
        verdicts = [check.readiness for check in self.driver.checks]
        if verdicts == self._verdicts and now_s < self._checks_due_s:
            return ()
        period_s = CHECKS_PERIOD_S[self._armed]
        self._verdicts, self._checks_due_s = verdicts, (now_s // period_s + 1) * period_s
        return self.driver.checks

    def _publish_fix(self, fix: Fix, geoid_m: float, valid: bool) -> None:
        position_m = self.driver.place_of(fix)
        self._publish_odom(Odometry(fix.stamp_s, position_m, fix.velocity_mps, fix.orientation))
        if fix.stamp_s // 1 > self._gps_s:
            self._gps_s = fix.stamp_s // 1
            altitude_m = fix.altitude_amsl_m + geoid_m
            self._altimetry = replace(self._altimetry, base_ellipsoid_m=altitude_m - position_m[2])
            self._publish_gps(GpsFix(fix.stamp_s, fix.latitude, fix.longitude, altitude_m, valid))


def start(host: Host, uavs: list[int]) -> None:
    system_ids: dict[str, list[int]] = defaultdict(list)
    for uav in uavs:
        endpoint = host.run.endpoint(uav)
        system_ids[endpoint.address].append(endpoint.system_id)
    same_clock = host.run.options.simulator == "embedded"
    connections = {
        address: Connection(address, ids, host.now_s, same_clock)
        for address, ids in system_ids.items()
    }
    bridges = []
    for uav in uavs:
        endpoint = host.run.endpoint(uav)
        bridges.append(Bridge(host, uav, connections[endpoint.address].links[endpoint.system_id]))
    addresses = {uav: host.run.endpoint(uav).address for uav in uavs}
    patience_ends = time.monotonic() + FIRST_STATUS_WALL_S

    def on_status(status: Status) -> None:
        nonlocal patience_ends
        host.leave_if_done(status)
        patience_ends = time.monotonic() + ORPHANED_WALL_S
        # A latched status can come before the first tick of the clock.
        for bridge in bridges:
            bridge.driver.planner_heard(host.now_s() or math.nan)

    def on_command(hand_in: Callable[[Driver, Any], None], uav: int, command: object) -> None:
        bridge = bridges[uavs.index(uav)]
        hand_in(bridge.driver, command)
        bridge.step(host.now_s(), periodic=False)

    def on_stop(stop: Event) -> None:
        for bridge in (each for each in bridges if stops(stop, each.uav)):
            bridge.driver.stop(stop.stamp_s)
            bridge.step(host.now_s(), periodic=False)
        # The bag has mission time only. The log shows how long a stop took by the wall clock.
        # Not by rclpy's logger, whose first call holds the process up for tenths of a second.
        with contextlib.suppress(OSError):
            print(f"[{time.time():.3f}] stop heard: {stop.text!r}", file=sys.stderr, flush=True)

    def on_roster(roster: Table[Member]) -> None:
        pads_m = {member.uav: member.pad_m for member in roster.rows}
        for bridge in bridges:
            bridge.driver.keep_pad(pads_m.get(bridge.uav, NOWHERE))

    def tick(now_s: float) -> None:
        for connection in connections.values():
            connection.discover()
        for bridge in bridges:
            bridge.step(now_s)
        if checks := tuple(check for bridge in bridges for check in bridge.due_checks(now_s)):
            publish_checks(Table(now_s, checks))

    def beat(_now_s: float) -> None:
        for address in {addresses[each.uav] for each in bridges if each.driver.wants_heartbeat}:
            connections[address].beat()
        drivers = (bridge.driver for bridge in bridges)
        if time.monotonic() > patience_ends and all(
            driver.is_down and driver.planner_silent_s > ORPHANED_S for driver in drivers
        ):
            host.leave()

    node = bridges[0].node
    publish_checks = node.publisher(topics.DIAGNOSTICS)
    node.subscribe_each(topics.ORDER, partial(on_command, Driver.order), uavs)
    node.subscribe_each(topics.TARGET, partial(on_command, Driver.target), uavs)
    node.subscribe_each(topics.NEW_WAY_HOME, partial(on_command, Driver.hold_way), uavs)
    node.subscribe(topics.STATUS, on_status)
    node.subscribe(topics.STOP, on_stop)
    node.subscribe(topics.ROSTER, on_roster)
    host.every(1.0, beat)
    host.every(STATE_PERIOD_S, tick)
