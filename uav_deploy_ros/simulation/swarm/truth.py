"""What truly befalls one vehicle, as far as it bears on who is to blame."""

import math

import numpy as np
import shapely

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.performance import CLIMB_MPS, DESCENT_MPS
from uav_deploy_ros.model.vehicle import Action, Control, Mode
from uav_deploy_ros.simulation.swarm.uav import WiredUav

RECENT_S = 10.0
"""What a vehicle did this long ago still shapes where it is."""
HOPELESS_LOSS = 0.7
"""A link that loses this much carries no order in time."""
_WAY_POINTS = 30
_TURN_AND_TOUCH_S = 40.0


class Truth:
    """Each `_s` is the last time at which something was so."""

    def __init__(self, scenario: Scenario, uav: WiredUav) -> None:
        self.uav, self.vehicle, self.number = uav, uav.vehicle, uav.uav
        self.now_s = 0.0
        self.falling_s = self.wild_s = self.returning_s = self.helpless_s = -math.inf
        self.wild_since_s = self.cut_since_s = math.inf
        self.strayed_unheard_s = -math.inf
        self.put_down_s = -math.inf
        """When it came down other than by our order."""
        self.unruly_s = -math.inf
        """When it last flew as no stored way or order says."""
        self.unseen = False
        """It has flown, and has not been heard on the ground since."""
        self.robbed_s = 0.0
        """Of this battery: unruly flight, and what a fault took of the way home."""
        self._fall_s = self._could_be_home_s = 0.0
        """What is yet to be counted of a sudden fall of charge, and until when that is done."""
        self.is_ours, self._pilot_has_it = True, False
        self._scenario, self._charge = scenario, 1.0

    @property
    def flies(self) -> bool:
        return self.vehicle.height_m > 0.05

    @property
    def is_cut(self) -> bool:
        vehicle = self.vehicle
        heard = vehicle.reachable and self.uav.bridge_alive
        return not heard or vehicle.impairment.loss >= HOPELESS_LOSS

    def lately(self, at_s: float) -> bool:
        return self.now_s - at_s <= RECENT_S

    def follow(self, now_s: float, led: bool) -> None:
        vehicle, cut, flies = self.vehicle, self.is_cut, self.flies
        passed_s, self.now_s = now_s - self.now_s, now_s
        falls = flies and not vehicle.armed
        wild = flies and (vehicle.mode is Mode.MANUAL or vehicle.blind)
        returns = flies and vehicle.mode is Mode.RETURN
        state = self.uav.state
        self.is_ours = (
            led
            and not (cut or falls or wild or returns or "stuck" in vehicle.faults)
            and state.control is Control.SWARM
        )
        if falls:
            self.falling_s = now_s
        if wild:
            self.wild_since_s = self.wild_since_s if self.lately(self.wild_s) else now_s
            self.wild_s = now_s
        if returns and not (led and state.action is Action.RETURN and not cut):
            self.returning_s = now_s
        if not self.is_ours or not flies or vehicle.mode in (Mode.TAKEOFF, Mode.LAND):
            self.helpless_s = now_s
        if flies and not self.is_ours:
            self.put_down_s = now_s
        empty = vehicle.battery_fraction < vehicle.parameters["BAT_CRIT_THR"] and self.robbed_s > 0
        # A pilot who takes a vehicle ends its failsafe, so one that is deaf stays theirs.
        kept = self._pilot_has_it and (state.control is Control.PILOT or not vehicle.hears)
        self._pilot_has_it = flies and (vehicle.mode is Mode.MANUAL or kept)
        taken = "stuck" in vehicle.faults or self._pilot_has_it
        if flies and (wild or falls or taken or empty):
            self.unruly_s, self.robbed_s = now_s, self.robbed_s + passed_s
        self.cut_since_s = min(self.cut_since_s, now_s) if cut else math.inf
        began_unheard = wild or (falls and now_s - self.cut_since_s > RECENT_S / 2)
        if cut and (began_unheard or self.strayed_unheard_s >= self.cut_since_s):
            self.strayed_unheard_s = now_s
        self.unseen = flies or (self.unseen and (not vehicle.is_heard or vehicle.armed))
        self._follow_charge(passed_s * (flies and (cut or self.returning_s == now_s)))

    def _follow_charge(self, uncommanded_s: float) -> None:
        """After a sudden fall, time beyond command counts until it could have been home."""
        battery, charge = self._scenario.battery, self.vehicle.battery_fraction
        if charge > self._charge:
            self.robbed_s = self._fall_s = 0.0
        elif (fall_s := (self._charge - charge) * battery.endurance_s) > 2 * RECENT_S:
            left_s = (charge - battery.reserve_fraction) * battery.endurance_s
            way_s = 0.0
            if self.vehicle.in_air:  # From its spool-up on, PX4 will not disarm.
                way_s = self._way_home_s()
                self.robbed_s += max(0.0, way_s - left_s)
            self._fall_s, self._could_be_home_s = fall_s, self.now_s + way_s
        elif self.now_s <= self._could_be_home_s:
            counted_s = min(uncommanded_s, self._fall_s)
            self.robbed_s += counted_s
            self._fall_s -= counted_s
            self._could_be_home_s += counted_s
        self._charge = charge

    def _way_home_s(self) -> float:
        """By our own sums and the true wind, so that no padding of the swarm's excuses it."""
        scenario, body = self._scenario, self.vehicle.body
        line_m = np.linspace(body.position_m, self.vehicle.home_m, _WAY_POINTS)
        length_m = math.dist(line_m[0, :2], line_m[-1, :2])
        if not scenario.site.area.covers(shapely.LineString(line_m[:, :2])):
            length_m *= math.pi / 2
        upwind_mps = max(1.0, body.max_airspeed_mps - math.hypot(*body.wind_mps))
        level_s = length_m / min(scenario.performance.speed_mps, upwind_mps) / (_WAY_POINTS - 1)
        rises_m = np.diff(scenario.world.ground_m(line_m))
        times_s = np.maximum(level_s, np.maximum(rises_m / CLIMB_MPS, -rises_m / DESCENT_MPS))
        lift_s = rises_m.clip(0).sum() * self.vehicle.lifted_n / scenario.performance.hover_w
        return float(times_s.sum() + lift_s + body.height_m / DESCENT_MPS + _TURN_AND_TOUCH_S)
