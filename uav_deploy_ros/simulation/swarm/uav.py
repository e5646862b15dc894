"""A driver and an embedded vehicle that trade MAVLink messages, with no socket, thread or clock."""

import math
from collections.abc import Callable

import shapely

from uav_deploy_ros.autopilot import commands, own_return
from uav_deploy_ros.autopilot.decoder import Decoder
from uav_deploy_ros.autopilot.packets import built
from uav_deploy_ros.autopilot.streams import StreamKeeper
from uav_deploy_ros.flight.vehicle.driver import Driver
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.autopilot import ReadBack, Request, Settings, Stored, StoreReturn
from uav_deploy_ros.model.swarm import Check, Event
from uav_deploy_ros.model.vehicle import Order, Target, WayHome
from uav_deploy_ros.simulation.autopilot.fence import Corners, Fence
from uav_deploy_ros.simulation.autopilot.fleet import believed_frame
from uav_deploy_ros.simulation.autopilot.mission import StoredMission
from uav_deploy_ros.simulation.mavlink.responder import Responder
from uav_deploy_ros.simulation.vehicle import Vehicle

_ROUND_TRIP_S, _REPEAT_S, _GIVEN_UP_S = 0.06, 0.3, 3.0
_SAME_STEP_S = 0.15


class WiredUav:
    """Does what the bridge node does. What MAVSDK would write to the vehicle skips MAVLink."""

    def __init__(
        self, scenario: Scenario, uav: int, vehicle: Vehicle, altitude_error_m: float = 0.0
    ) -> None:
        self.scenario, self.uav, self.vehicle = scenario, uav, vehicle
        self.driver = Driver(scenario, uav)
        self.state = self.driver.state
        self.bridge_alive = True
        self.shares_radio = False
        """It then gets the heartbeats that are meant for others."""
        self.now_s = 0.0
        self.events: list[Event] = []
        self.sent: list[tuple[float, Request]] = []
        self.lose: Callable[[Request], bool] = lambda _: False
        """Replace it to lose chosen requests on their way."""
        frame = believed_frame(scenario, uav, altitude_error_m)
        self._responder = Responder(vehicle, frame, f"{scenario.mission.seed} {uav}")
        self._decoder, self._streams = Decoder(same_clock=True), StreamKeeper()
        self._frame = frame
        self._writes: list[own_return.Write] | None = None
        self._write_s = 0.0
        """When the first of those began."""
        self._beat_s, self._events_taken = -math.inf, 0

    def order(self, order: Order) -> None:
        self.driver.order(order)
        self.run_driver()

    def target(self, target: Target) -> None:
        self.driver.target(target)
        self.run_driver()

    def stop(self, stamp_s: float) -> None:
        self.driver.stop(stamp_s)
        self.run_driver()

    @property
    def checks(self) -> tuple[Check, ...]:
        return self.driver.checks

    def keep_pad(self, pad_m: Vector) -> None:
        self.driver.keep_pad(pad_m)

    def hold_way(self, way: WayHome) -> None:
        self.driver.hold_way(way)
        self.run_driver()

    @property
    def way(self) -> WayHome | None:
        return self.driver.way

    def planner_heard(self, now_s: float) -> None:
        self.driver.planner_heard(now_s)

    def kill_bridge(self) -> None:
        """Until `restart_bridge`, the vehicle hears nothing and the driver stands still."""
        self.bridge_alive = False

    def restart_bridge(self) -> None:
        self.driver, self.bridge_alive = Driver(self.scenario, self.uav, self.driver.memory), True
        self._decoder, self._streams = Decoder(same_clock=True), StreamKeeper()
        self._writes = None

    def step(self, now_s: float) -> None:
        """The vehicle has flown up to `now_s`."""
        self.now_s, beats = now_s, self.bridge_alive and now_s >= self._beat_s + 1
        if beats:
            self._beat_s = now_s
        wanted = self.shares_radio or self.driver.wants_heartbeat
        self._exchange([commands.HEARTBEAT] * (beats and wanted))
        self.run_driver()

    def run_driver(self) -> None:
        if not self.bridge_alive:
            return
        decoder = self._decoder
        self._store()
        telemetry, replies, _ = decoder.take(self.now_s)
        messages = self._streams.requests(self.now_s, telemetry, decoder.arrived_s)
        for request in self.driver.step(self.now_s, telemetry, replies):
            self.sent.append((self.now_s, request))
            lost = self.lose(request)
            if isinstance(request, Settings):
                decoder.replies.append(self._write(request, lost))
            elif isinstance(request, StoreReturn):
                self._writes, self._write_s = own_return.writes(request), self.now_s
                self._store()
            elif not lost:
                decoder.sent(request.verb)
                messages.append(commands.encode(request))
        if messages:
            self._exchange(messages)
        self.events += self.driver.take_events()
        self.state = self.driver.state

    def take_events(self) -> list[Event]:
        """The events since the last call. `events` keeps them all."""
        first, self._events_taken = self._events_taken, len(self.events)
        return self.events[first:]

    def _exchange(self, messages: list[commands.Message]) -> None:
        for message in self._responder.exchange([built(each, 1) for each in messages]):
            if self.bridge_alive and message.get_type() in self._decoder.names:
                self._decoder.hear(message.get_type(), vars(message), self.now_s)

    def _store(self) -> None:
        """Each write takes as long as its round trips would on this link, with their repeats."""
        vehicle, link = self.vehicle, self.vehicle.impairment
        while self._writes:
            name, value = self._writes[0]
            trips = 2 * len(value) if isinstance(value, list) and value else 1
            repeats = 1 / max(1 - link.loss, 1e-3) ** 2 - 1
            done_s = self._write_s + trips * (
                _ROUND_TRIP_S + 2 * link.delay_s + _REPEAT_S * repeats
            )
            if not vehicle.reachable or repeats * _REPEAT_S > _GIVEN_UP_S:
                self._writes = None
                self._decoder.replies.append(Stored(f"could not set {name}: timeout"))
            elif done_s > self.now_s + _SAME_STEP_S:
                return
            else:
                self._write_s = done_s
                del self._writes[0]
                if isinstance(value, own_return.InMissions):
                    vehicle.set_parameter(name, value.of(int(vehicle.parameters[name])))
                elif not isinstance(value, list):
                    vehicle.set_parameter(name, value)
                elif name == own_return.MISSION:
                    vehicle.set_mission(StoredMission.of(value, self._frame))
        if self._writes is not None:
            self._writes = None
            self._decoder.replies.append(Stored())

    def _write(self, settings: Settings, lost: bool) -> ReadBack:
        vehicle, frame = self.vehicle, self.scenario.site.frame
        for name, value in settings.parameters:
            taken = vehicle.reachable and not lost and vehicle.set_parameter(name, value)
            if not taken and name not in settings.optional:
                return ReadBack(None, f"could not set {name}: timeout")
        rings: dict[bool, list[Corners]] = {True: [], False: []}
        for shape in settings.fence:
            ring_m = frame.project(*zip(*shape.points, strict=True))
            disc = shapely.Point(ring_m[0]).buffer(shape.radius_m).exterior.coords
            rings[shape.inclusion].append(disc if shape.radius_m else ring_m.tolist())
        vehicle.set_fence(Fence.of(rings[True], rings[False]))
        names = (name for name, _ in settings.parameters if name in vehicle.parameters)
        held = tuple((name, vehicle.parameters[name]) for name in names)
        return ReadBack(Settings(held, settings.fence))
