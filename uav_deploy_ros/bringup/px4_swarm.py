"""The PX4 instances of a run, in SIH or in Gazebo, under one mission clock."""

import math
import os
import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import ExitStack

import numpy as np
import yaml

from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.bringup.simulators import px4_speed, require_simulator
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.model.resources import shared_file
from uav_deploy_ros.model.swarm import Event, Level, Member, Status
from uav_deploy_ros.model.vehicle import Odometry
from uav_deploy_ros.simulation.clocks import CommonClock, GatedClock
from uav_deploy_ros.simulation.drills import BatteryCrew, Drills, FaultSchedule, swap_event
from uav_deploy_ros.simulation.line import OUT_OF_REACH
from uav_deploy_ros.simulation.pacing import TICK_S, TRUTH_EVERY_S, Pacer
from uav_deploy_ros.simulation.px4 import gazebo
from uav_deploy_ros.simulation.px4.faults import FaultInjector
from uav_deploy_ros.simulation.px4.install import find_px4
from uav_deploy_ros.simulation.px4.instance import Px4Instance, claim_number
from uav_deploy_ros.simulation.reach import in_command

BOOT_WITHIN_S = 120.0
BOOT_EACH_S = 10.0
FROZEN_S = 30.0
"""Wall time without a word from any vehicle, after which Gazebo is taken to hang."""
SLIP_WARNING_S = 1.0
SHUTDOWN_S = 2.0
SIH_SETTLE_BOOTS, SIH_SETTLE_S = 4, 40.0
"""For a few times as long as PX4 took to boot, SIH does not yet wait for its estimator. On a busy
machine that drops IMU samples, and a vehicle that is armed then may never take off."""
SIH_HEADROOM = 1.3
"""SIH never makes up for lost time, so it is set to run faster than it is let."""


class Px4Swarm:
    """A context manager that starts the simulator. Call `poll` about every 10 ms.

    The pacer waits for `sources`, and keeps to real time until it is told of a takeoff.
    """

    def __init__(self, run: Run, sources: Iterable[Hashable] = ()) -> None:
        require_simulator(run.options.simulator, run.scenario)
        self._run = run
        self._in_gazebo = run.options.simulator == "gazebo"
        self.speed = px4_speed(run.options, run.scenario, len(os.sched_getaffinity(0)))
        self.pacer = Pacer(sources, self.speed, watched=False)
        self.clock = (CommonClock if self._in_gazebo else GatedClock)(run.scenario.uavs, self.pacer)
        self.instances: dict[int, Px4Instance] = {}
        """Those that still run."""
        self._gazebo: gazebo.Gazebo | None = None
        self._injectors: dict[int, FaultInjector] = {}
        self._drills = Drills(run.scenario.mission.faults, run.options.wait_for_start)
        self._faults = FaultSchedule(self._drills.at_once, run.scenario.uavs)
        self._crew = BatteryCrew(run.scenario.mission.fleet.swap_time_s)
        self._boot_by_s = time.monotonic() + BOOT_WITHIN_S + BOOT_EACH_S * len(run.scenario.uavs)
        self._first_boot_s: dict[int, float] = {}
        self._held = ExitStack()

    def __enter__(self) -> "Px4Swarm":
        run, px4 = self._run, find_px4(self._run.options.simulator)
        folder = run.folder.resolve() / "px4"
        folder.mkdir()
        with ExitStack() as held:
            numbers = {uav: claim_number(held) for uav in run.scenario.uavs}
            if px4.models is not None:
                world = gazebo.world_files(run.scenario, self.speed)
                self._gazebo = gazebo.Gazebo(folder, px4.models, world, run.options.display)
                held.callback(self._gazebo.close)
            held.callback(self._end_instances)
            for uav, number in numbers.items():
                self.instances[uav] = instance = Px4Instance(
                    px4, number, folder / f"uav{uav}", run.endpoint(uav).port, self._variables(uav)
                )
                faults = run.scenario.mission.faults
                instance.has_pilot = any((f.kind, f.uav) == ("pilot", uav) for f in faults)
                self._injectors[uav] = FaultInjector(instance, run.scenario.battery)
            self._held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def see_roster(self, roster: Iterable[Member]) -> None:
        self._crew.see(roster, self.clock.time_s)

    def see_status(self, status: Status) -> None:
        if faults := self._drills.started(status.origin_s):
            self._faults.add(FaultSchedule(faults, self._run.scenario.uavs))

    def poll(self, on_tick: Callable[[float], None] = lambda _: None) -> list[Event]:
        """Follow the simulators' time, apply the faults that are due, and tell what happened."""
        wall_s, clock = time.monotonic(), self.clock
        for uav, instance in self.instances.items():
            if (boot_s := instance.poll()) is not None and self._has_settled(uav, boot_s):
                clock.report(uav, boot_s, wall_s)
        events = self._watch(wall_s)
        while clock.tick(wall_s):
            on_tick(clock.time_s)
            events += self._drill(clock.time_s)
        for uav, instance in self.instances.items():
            instance.pause(clock.is_ahead(uav))
            instance.link.carry(clock.time_s)
        return events

    def truth(self) -> dict[int, Odometry]:
        """Where each vehicle truly is, by its simulator."""
        to_map, now_s = self._run.scenario.site.frame.to_map, self.clock.time_s
        return {
            uav: Odometry(
                now_s, to_map(it.latitude, it.longitude, it.altitude_amsl_m), it.velocity_mps
            )
            for uav, instance in self.instances.items()
            if (it := instance.truth)
        }

    def _cut_off(self) -> None:
        if truth := self.truth():
            cuts = [self.instances[uav].link.cuts for uav in truth]
            positions_m = np.array([odometry.position_m for odometry in truth.values()])
            relays = np.array(["crash" not in each for each in cuts])
            reached = in_command(self._run.scenario.world, positions_m, relays)
            for each, is_reached in zip(cuts, reached.tolist(), strict=True):
                (each.discard if is_reached else each.add)(OUT_OF_REACH)

    def _has_settled(self, uav: int, boot_s: float) -> bool:
        first_s = self._first_boot_s.setdefault(uav, boot_s)
        return self._in_gazebo or boot_s >= min(SIH_SETTLE_BOOTS * first_s, first_s + SIH_SETTLE_S)

    def _drill(self, now_s: float) -> list[Event]:
        events = []
        for change in self._faults.due(now_s):
            self._injectors[change.uav].apply(change)
            events.append(change.event(now_s))
        if now_s % TRUTH_EVERY_S < TICK_S:
            self._cut_off()
        for injector in self._injectors.values():
            injector.update(now_s)
        # PX4 has refilled its simulated battery already, as it does at every disarming.
        return events + [swap_event(uav, now_s) for uav in self._crew.swapped(now_s)]

    def _watch(self, wall_s: float) -> list[Event]:
        clock = self.clock
        if self._gazebo is not None:
            # PX4 outlives its server, and only falls silent.
            server = self._gazebo.server
            if not server.running:
                raise RunError(f"the Gazebo server ended: {server.last_words()}")
            if wall_s - max(clock.heard_wall_s.values(), default=wall_s) > FROZEN_S:
                raise RunError(f"Gazebo's clock has stopped: {server.last_words()}")
        if clock.booting and wall_s > self._boot_by_s:
            uav = min(clock.booting)
            words = self.instances[uav].process.last_words()
            raise RunError(f"PX4 of UAV {uav} did not finish starting: {words}")
        events = []
        for uav in [uav for uav, px4 in self.instances.items() if not px4.process.running]:
            instance = self.instances.pop(uav)
            instance.close()
            if clock.booting:
                raise RunError(f"PX4 of UAV {uav} did not start: {instance.process.last_words()}")
            clock.drop(uav)
            if self._gazebo is not None:
                self._gazebo.remove(uav)
            events.append(Event(clock.time_s, "failure", "its PX4 process ended", Level.ERROR, uav))
        for uav in [uav for uav, slip_s in clock.slips_s.items() if slip_s > SLIP_WARNING_S]:
            text = f"its clock slipped by {clock.slips_s.pop(uav):.1f} s: lower --speed"
            events.append(Event(clock.time_s, "simulator", text, Level.WARNING, uav))
        return events

    def _variables(self, uav: int) -> dict[str, str]:
        scenario = self._run.scenario
        groups = yaml.safe_load(shared_file("sitl", "parameters.yaml").read_text(encoding="utf-8"))
        parameters = groups["common"] | groups[self._run.options.simulator]
        parameters["SIM_BAT_DRAIN"] = round(scenario.battery.endurance_s, 1)  # As in a hover.
        parameters = {
            name: os.environ.get(f"PX4_PARAM_{name}", value) for name, value in parameters.items()
        }
        # PX4 derives the id from the instance number, which is whichever one was free.
        parameters["MAV_SYS_ID"] = self._run.endpoint(uav).system_id
        variables: dict[str, object] = {
            "UAV_PARAMETERS": " ".join(f"{name}={value}" for name, value in parameters.items()),
            "UAV_HEARTBEAT_HZ": max(4, math.ceil(2 / self.speed)),
        }
        if self._gazebo is not None:
            variables |= self._gazebo.variables | {
                "PX4_SIM_MODEL": "gz_x500",
                "PX4_SYS_AUTOSTART": 4001,
                "PX4_GZ_STANDALONE": 1,
                "PX4_GZ_WORLD": gazebo.WORLD,
                "PX4_GZ_MODEL_NAME": gazebo.model_name(uav),
            }
        else:
            east_m, north_m = scenario.pads_m[uav - 1].tolist()
            latitude, longitude, altitude_m = scenario.site.frame.to_global((east_m, north_m, 0.0))
            variables |= {
                "PX4_SIM_MODEL": "sihsim_quadx",
                "PX4_SIMULATOR": "sihsim",
                "PX4_SIM_SPEED_FACTOR": f"{self.speed * SIH_HEADROOM:.3f}",
                "PX4_HOME_LAT": f"{latitude:.8f}",
                "PX4_HOME_LON": f"{longitude:.8f}",
                "UAV_HOME_E7": f"{latitude * 1e7:.0f} {longitude * 1e7:.0f}",
                "PX4_HOME_ALT": f"{altitude_m:.2f}",
            }
        return {name: str(value) for name, value in variables.items()}

    def _end_instances(self) -> None:
        for instance in self.instances.values():
            instance.ask_to_end()
        end_s = time.monotonic() + SHUTDOWN_S
        for instance in self.instances.values():
            instance.close(end_s - time.monotonic())
