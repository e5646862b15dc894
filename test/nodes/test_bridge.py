"""The node's own duties, with real MAVLink and a host that is stepped by hand."""

import time
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from uav_deploy_ros.autopilot.connection import Connection
from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.prepare import prepare
from uav_deploy_ros.bringup.run import Endpoint
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.swarm import Event, Status
from uav_deploy_ros.model.vehicle import Action, Mode, Order, Progress, Readiness, Target, Waypoint
from uav_deploy_ros.simulation.autopilot.fleet import Fleet
from uav_deploy_ros.simulation.mavlink.link import VehicleEnd
from uav_deploy_ros.wire import topics

bridge = pytest.importorskip("uav_deploy_ros.nodes.bridge")

SCENARIO = scenario_from_text("{site: {rows: 3, columns: 3}, fleet: {uavs: 2}}")


class Host:
    """Stands in for the process and its ROS nodes. Both UAVs share one address."""

    def __init__(self, folder, held):
        run = prepare(SCENARIO, Options(ui=False), folder, held)
        first = run.endpoint(1)
        self.run = replace(run, endpoints=(first, Endpoint(first.address, 7)))
        self.fleet = Fleet(SCENARIO)
        self.links = [
            VehicleEnd(self.fleet.vehicles[uav], SCENARIO.site.frame, system_id, first.port)
            for uav, system_id in ((1, 1), (2, 7))
        ]
        for link in self.links:
            held.callback(link.close)
        self.published, self.subscribers, self.timers = defaultdict(list), {}, []
        self.left, self.planner_alive = False, True

    def node(self, _name, _namespace):
        return self

    def publisher(self, topic, uav=0):
        return lambda v: self.published[topic, uav].append(topic.decode(topic.encode(v, uav)))

    def subscribe(self, topic, callback, uav=0):
        self.subscribers[topic, uav] = callback

    def subscribe_each(self, topic, callback, uavs):
        self.subscribers |= {(topic, uav): partial(callback, uav) for uav in uavs}

    def every(self, period_s, callback):
        self.timers.append((period_s, callback))

    def now_s(self):
        return self.fleet.time_s

    def leave(self):
        self.left = True

    def leave_if_done(self, _status):
        pass

    def state(self, uav):
        return self.published[topics.STATE, uav][-1]

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not (self.now_s() > 1 and condition()):
            assert time.monotonic() < deadline, (self.state(1), self.state(2))
            self.fleet.step(0.25)
            for link in self.links:
                link.serve(self.now_s())
            time.sleep(0.004)
            if self.planner_alive:
                self.subscribers[topics.STATUS, 0](Status(self.now_s()))
            for period_s, callback in self.timers:
                if self.now_s() % period_s == 0:
                    callback(self.now_s())


@pytest.fixture
def host(tmp_path, monkeypatch):
    with ExitStack() as held:

        def connect(*arguments):
            connection = Connection(*arguments)
            held.callback(connection.close)
            return connection

        monkeypatch.setattr(bridge, "Connection", connect)
        monkeypatch.setattr(bridge, "ORPHANED_WALL_S", 0.0)
        host = Host(tmp_path, held)
        bridge.start(host, [1, 2])
        host.until(lambda: all(host.state(uav).readiness is Readiness.READY for uav in (1, 2)))
        yield host


def stamps_s(host, topic, uav, since_s):
    return np.array([v.stamp_s for v in host.published[topic, uav] if v.stamp_s > since_s])


def test_state_keeps_coming_from_a_silent_vehicle_and_odometry_does_not(host):
    start_s = host.now_s()
    host.fleet.vehicles[2].inject("link_loss")
    host.until(lambda: host.now_s() >= start_s + 20 and host.state(1).age_s < 0.5)
    seconds = host.now_s() - start_s
    for uav in (1, 2):
        assert set(np.diff(stamps_s(host, topics.STATE, uav, start_s))) == {0.5}
    assert len(stamps_s(host, topics.ODOM, 1, start_s)) >= 2 * seconds
    assert len(stamps_s(host, topics.GPS, 1, start_s)) == pytest.approx(seconds, abs=2)
    assert 0 < len(stamps_s(host, topics.BATTERY, 1, start_s)) <= 1.5 * seconds
    assert len(stamps_s(host, topics.ODOM, 2, start_s)) == 0
    assert not host.state(2).is_heard(host.now_s())
    checks = [table for table in host.published[topics.DIAGNOSTICS, 0] if table.rows[-1].uav == 2]
    assert np.diff([table.stamp_s for table in checks]).max() <= 2
    assert checks[-1].rows[-1].text == "the vehicle has gone silent"


def test_orders_show_at_once_and_an_orphaned_bridge_lands_its_vehicle_and_leaves(host):
    host.subscribers[topics.ORDER, 2](Order(host.now_s(), Action.TAKEOFF))
    assert (host.state(2).action, host.state(2).progress) == (Action.TAKEOFF, Progress.SENT)
    host.until(lambda: host.state(2).progress is Progress.DONE)
    assert [vehicle.armed for vehicle in host.fleet.vehicles.values()] == [False, True]

    host.subscribers[topics.TARGET, 2](Target(host.now_s(), (Waypoint((90, 0, 40), 0.0),)))
    assert host.state(2).action is Action.GOTO
    host.subscribers[topics.STOP, 0](Event(host.now_s(), "stop", "hold"))
    assert host.state(2).action is Action.STOP

    host.planner_alive = False
    host.until(lambda: host.left)
    assert not host.fleet.vehicles[2].armed
    assert any(state.mode is Mode.RETURN for state in host.published[topics.STATE, 2])
    assert any("planner has been silent" in e.text for e in host.published[topics.EVENTS, 0])
