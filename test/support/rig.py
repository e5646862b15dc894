"""A pilot on a real MAVSDK connection to one simulated vehicle, without ROS."""

import time
from contextlib import ExitStack
from dataclasses import replace

from support.flying import Flying

from uav_deploy_ros.autopilot.connection import Connection
from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.prepare import prepare
from uav_deploy_ros.bringup.px4_swarm import Px4Swarm
from uav_deploy_ros.flight.vehicle.driver import Driver
from uav_deploy_ros.model.autopilot import Said
from uav_deploy_ros.model.swarm import Phase, Status
from uav_deploy_ros.model.vehicle import Mode
from uav_deploy_ros.simulation.autopilot.fleet import Fleet
from uav_deploy_ros.simulation.drills import FaultChange
from uav_deploy_ros.simulation.mavlink.link import VehicleEnd
from uav_deploy_ros.simulation.pacing import TICK_S
from uav_deploy_ros.simulation.px4.faults import FaultInjector
from uav_deploy_ros.simulation.swarm.uav import WiredUav

CRITICAL_CHARGE = 0.06


class Embedded:
    """The embedded autopilot, as fast as its telemetry is read."""

    def __init__(self, run, held):
        self._fleet = Fleet(run.scenario)
        self._vehicle = self._fleet.vehicles[1]
        self._link = VehicleEnd(self._vehicle, run.scenario.site.frame, 1, run.endpoint(1).port)
        held.callback(self._link.close)

    @property
    def time_s(self):
        return self._fleet.time_s

    def tick(self):
        self._fleet.step(TICK_S)
        self.stand_by()

    def stand_by(self):
        """Answer, and let no time pass."""
        self._link.serve(self.time_s)
        time.sleep(0.001)
        return True

    def fault(self, change):
        (self._vehicle.inject if change.begins else self._vehicle.clear)(change.fault.kind)

    def pilot_lands(self):
        self._vehicle.land()

    def drain_battery(self):
        self._vehicle.battery_fraction = CRITICAL_CHARGE

    def mend_battery(self):
        self._vehicle.battery_fraction = 1.0


class Px4:
    """PX4 SITL, with SIH or in Gazebo."""

    def __init__(self, run, held):
        self._swarm = held.enter_context(Px4Swarm(run))
        self._swarm.pacer.see_status(Status(0.0, Phase.TRANSIT))
        self._px4 = self._swarm.instances[1]
        self._injector = FaultInjector(self._px4, run.scenario.battery)
        self.fault = self._injector.apply

    @property
    def time_s(self):
        return self._swarm.clock.time_s

    def stand_by(self):
        """PX4 cannot."""
        return False

    def tick(self):
        before_s = self.time_s
        while self.time_s == before_s:
            time.sleep(0.005)
            self._swarm.poll()

    def pilot_lands(self):
        self._injector.switch(Mode.LAND)

    def drain_battery(self):
        self._injector.set_battery(CRITICAL_CHARGE, 5.0)

    def mend_battery(self):
        """PX4 fills it again when it disarms."""
        self._px4.set_parameter("SIM_BAT_DRAIN", 3000.0)


class Rig(Flying):
    """Does for UAV 1 what the bridge node does. It ends when `held` closes."""

    uav = 1

    def __init__(self, scenario, simulator, folder, held: ExitStack):
        speed = {"sih": 4.0, "gazebo": 2.0}.get(simulator)
        self._run = prepare(scenario, Options(simulator, speed, ui=False), folder, held)
        self.scenario = scenario
        self.world = (Embedded if simulator == "embedded" else Px4)(self._run, held)
        self.events, self.sent, self.fixes = [], [], []
        self.driver = self._connection = None
        self._connect(None)
        held.callback(self.kill_bridge)

    @property
    def now_s(self):
        return self.world.time_s

    order, target, stop = WiredUav.order, WiredUav.target, WiredUav.stop

    @property
    def state(self):
        return self.driver.state

    def inject(self, fault):
        self.world.fault(FaultChange(self.now_s, 1, fault, True))

    def cure(self, fault):
        self.world.fault(FaultChange(self.now_s, 1, fault, False))

    def send(self, request):
        """Tests call it to send something behind the driver's back."""
        self._link.send(request)
        self._unanswered += 1

    def target_crossing_failsafe(self, target):
        """The goto leaves before the news of the coming failsafe arrives, as on a slow link."""
        news, deadline_s = [], self.now_s + 30
        while not (polled := self._link.poll())[0].failsafe:
            assert self.now_s < deadline_s
            news += polled[1]
            self.world.tick()
            self._connection.beat()
        stale = replace(self.telemetry, heard_s=self.now_s)
        self.driver.planner_heard(self.now_s)
        self.driver.target(target)
        for request in self.driver.step(self.now_s, stale):
            self.send(request)
        self.driver.step(self.now_s, polled[0], news + polled[1])

    def kill_bridge(self):
        if self._connection:
            self._connection.close()
            self._connection = None

    def restart_bridge(self):
        self.kill_bridge()
        self._connect(self.driver.memory)

    def wait(self, seconds):
        end_s = self.now_s + seconds
        while self.now_s < end_s - 1e-6:
            self._catch_up()
            self.world.tick()
            if self._connection:
                self._connection.discover()
                if self.now_s // 1 > self._beat_s:
                    self._beat_s = self.now_s // 1
                    self._connection.beat()
                if self.planner_alive:
                    self.driver.planner_heard(self.now_s)
                self.run_driver()

    def _catch_up(self):
        """MAVSDK's threads run on wall time. On a busy machine they must not be left behind."""
        deadline = time.monotonic() + 1.0
        while self._connection and (self._unanswered > 0 or self.state.silence_s > 0.5):
            if time.monotonic() > deadline or not self.world.stand_by():
                break
            self._connection.discover()
            self.run_driver()
        self._unanswered = 0

    def _connect(self, memory):
        same_clock = isinstance(self.world, Embedded)
        address = self._run.endpoint(1).address
        self._connection = Connection(address, [1], lambda: self.now_s, same_clock)
        self._link = self._connection.links[1]
        self.driver = Driver(self.scenario, 1, memory)
        self._beat_s, self._unanswered = -1.0, 0

    def run_driver(self):
        telemetry, replies, fixes = self._link.poll()
        self.telemetry = telemetry
        self.fixes += fixes
        answers = sum(not isinstance(reply, Said) for reply in replies)
        self._unanswered = max(0, self._unanswered - answers)
        for request in self.driver.step(self.now_s, telemetry, replies):
            self.sent.append((self.now_s, request))
            self.send(request)
        self.events += self.driver.take_events()
