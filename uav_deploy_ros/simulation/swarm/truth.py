"""What truly befalls one vehicle, as far as it bears on who is to blame."""

import math

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.vehicle import Action, Control, Mode
from uav_deploy_ros.planning.relays.homeward import lone_needs_s
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.simulation.swarm.uav import WiredUav

RECENT_S = 10.0
"""What a vehicle did this long ago still shapes where it is."""
HOPELESS_LOSS = 0.7
"""A link that loses this much carries no order in time."""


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
        self.unseen = False
        """It has flown, and has not been heard on the ground since."""
        self.robbed_s = 0.0
        """Of this battery: flight beyond command, and what a fault took of the way home."""
        self.is_ours = True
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
            self.put_down_s, self.robbed_s = now_s, self.robbed_s + passed_s
        self.cut_since_s = min(self.cut_since_s, now_s) if cut else math.inf
        began_unheard = wild or (falls and now_s - self.cut_since_s > RECENT_S / 2)
        if cut and (began_unheard or self.strayed_unheard_s >= self.cut_since_s):
            self.strayed_unheard_s = now_s
        self.unseen = flies or (self.unseen and (not vehicle.reachable or vehicle.armed))
        self._follow_charge()

    def _follow_charge(self) -> None:
        scenario, charge = self._scenario, self.vehicle.battery_fraction
        if charge > self._charge:
            self.robbed_s = 0.0
        elif (self._charge - charge) * scenario.battery.endurance_s > 2 * RECENT_S and self.flies:
            ends = {0: self.vehicle.position_m}, {0: self.vehicle.home_m}
            home_s = lone_needs_s(Envelope.of(scenario), scenario.battery, *ends)[0]
            self.robbed_s += max(0.0, home_s - scenario.battery.left_s(charge))
        self._charge = charge
