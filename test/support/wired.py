"""A helm wired straight to an embedded vehicle: one UAV with no sockets, threads or clock."""

import math

from support.flying import Helmed

from uav_deploy_ros.flight.vehicle.helm import Helm
from uav_deploy_ros.model.autopilot import Ack, Fix, ReadBack, Said, Settings, Telemetry, Verb
from uav_deploy_ros.model.swarm import Level
from uav_deploy_ros.model.vehicle import Battery
from uav_deploy_ros.simulation.drills import LOW_BATTERY_MARGIN, FaultSchedule
from uav_deploy_ros.simulation.failsafe import Severity
from uav_deploy_ros.simulation.fence import Fence
from uav_deploy_ros.simulation.vehicle import Vehicle

LEVELS = {Severity.INFO: Level.INFO, Severity.WARNING: Level.WARNING}


class WiredUav(Helmed):
    """Stands on its pad. The scenario's own faults for this UAV happen by themselves.

    Orders, targets and stops take effect at once, as in the bridge node.
    """

    def __init__(self, scenario, uav):
        fleet = scenario.mission.fleet
        self.scenario, self.uav = scenario, uav
        self.vehicle = Vehicle(
            tuple(scenario.pads_m[uav - 1].tolist()), fleet.power, fleet.battery_wh
        )
        self.helm = Helm(scenario, uav)
        self.bridge_alive = True
        self.now_s = 0.0
        self.events = []
        self.sent = []
        """Every request of the helm, with its time."""
        self.lose = lambda request: False
        """Replace it to lose requests on their way."""
        self._events_taken = 0
        self._telemetry = Telemetry()
        self._replies = []
        self._schedules = [FaultSchedule([f for f in scenario.mission.faults if f.uav == uav])]

    def take_events(self):
        """The events since the last call. `events` keeps them all."""
        first, self._events_taken = self._events_taken, len(self.events)
        return self.events[first:]

    def planner_heard(self, now_s=None):
        self.helm.planner_heard(self.now_s if now_s is None else now_s)

    def inject(self, fault):
        """The fault begins at its `at_s`, or now if that has passed."""
        self._schedules.append(FaultSchedule([fault]))
        self._apply_faults()

    def swap_battery(self):
        self.vehicle.battery_fraction = 1.0

    def kill_bridge(self):
        """Until `restart_bridge`, the vehicle hears nothing and `state` stands still."""
        self.bridge_alive = False

    def restart_bridge(self):
        self.helm = Helm(self.scenario, self.uav, self.helm.memory)
        self.bridge_alive, self._telemetry, self._replies = True, Telemetry(), []

    def step(self, now_s, dt_s):
        """Fly the `dt_s` that end at `now_s`, and then let the helm act."""
        self.now_s, vehicle = now_s, self.vehicle
        connected = self.bridge_alive and vehicle.reachable
        vehicle.silence_s = 0.0 if connected else vehicle.silence_s + dt_s
        vehicle.step(dt_s)
        self._apply_faults()
        if self.bridge_alive and vehicle.reachable:
            self._listen()
        vehicle.texts.clear()
        self._run_helm()

    def _apply_faults(self):
        vehicle = self.vehicle
        for schedule in self._schedules:
            for change in schedule.due(self.now_s):
                fault = change.fault
                if fault.kind == "low_battery":
                    low = self.scenario.mission.fleet.reserve_fraction + LOW_BATTERY_MARGIN
                    vehicle.battery_fraction = min(vehicle.battery_fraction, low)
                elif change.begins:
                    vehicle.inject(fault.kind, for_good=fault.duration_s is None)
                else:
                    vehicle.clear(fault.kind)

    def _listen(self):
        vehicle, fix = self.vehicle, self._telemetry.fix
        if vehicle.position_ok:
            place = self.scenario.site.frame.to_global(vehicle.position_m)
            fix = Fix(self.now_s, *place, vehicle.velocity_mps)
        self._telemetry = Telemetry(
            heard_s=self.now_s,
            mode=vehicle.mode,
            armed=vehicle.armed,
            failsafe=vehicle.armed and vehicle.in_failsafe,
            in_air=vehicle.in_air,
            armable=vehicle.armable,
            gps_ok=vehicle.position_ok,
            has_home=True,
            fix=fix,
            battery=Battery(self.now_s, round(vehicle.battery_fraction, 2)),
        )
        self._replies += [Said(LEVELS.get(s, Level.ERROR), text) for s, text in vehicle.texts]

    def _run_helm(self):
        if not self.bridge_alive:
            return
        replies, self._replies = self._replies, []
        for request in self.helm.step(self.now_s, self._telemetry, replies):
            self.sent.append((self.now_s, request))
            arrives = self.vehicle.reachable and not self.lose(request)
            if isinstance(request, Settings):
                lost = ReadBack(None, "could not set NAV_DLL_ACT: timeout")
                self._replies.append(self._write(request) if arrives else lost)
            elif arrives:
                self._replies.append(Ack(request.verb, self._obey(request)))
        self.events += self.helm.take_events()

    def _write(self, settings):
        vehicle, frame = self.vehicle, self.scenario.site.frame
        for name, value in settings.parameters:
            if not vehicle.set_parameter(name, value) and name not in settings.optional:
                return ReadBack(None, f"could not set {name}: timeout")
        rings = {True: [], False: []}
        for shape in settings.fence:
            if not shape.radius_m:
                ring_m = frame.project(*zip(*shape.points, strict=True))
                rings[shape.inclusion].append(ring_m.tolist())
        vehicle.set_fence(Fence.of(rings[True], rings[False]))
        names = (name for name, _ in settings.parameters if name in vehicle.parameters)
        held = tuple((name, vehicle.parameters[name]) for name in names)
        return ReadBack(Settings(held, settings.fence))

    def _obey(self, command):
        vehicle, frame = self.vehicle, self.scenario.site.frame
        if command.verb is Verb.GOTO:
            goal_m = frame.to_map(command.latitude, command.longitude, command.altitude_amsl_m)
            assert all(map(math.isfinite, goal_m))
            return vehicle.reposition(goal_m, command.speed_mps)
        if command.verb is Verb.TAKEOFF:
            return vehicle.takeoff(command.altitude_amsl_m - frame.altitude_amsl_m)
        return {
            Verb.ARM: vehicle.arm,
            Verb.DISARM: vehicle.disarm,
            Verb.HOLD: vehicle.hold,
            Verb.BRAKE: vehicle.stop,
            Verb.LAND: vehicle.land,
            Verb.RETURN: vehicle.return_home,
            Verb.EXPLAIN: vehicle.run_checks,
        }[command.verb]()
