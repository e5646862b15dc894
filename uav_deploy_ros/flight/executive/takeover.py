"""Taking over the vehicles that an earlier run has left in the air. Start is the word for it."""

import math

from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.dispatch import Dispatcher
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import COMMANDED, Uav
from uav_deploy_ros.flight.traffic.returns import Returns
from uav_deploy_ros.model.swarm import Duty, Level
from uav_deploy_ros.model.vehicle import ON_PAD_M, Action, Control, Mode

_RECLAIM_EVERY_S = 2.0


def can_be_taken_over(uav: Uav, roster: Roster) -> bool:
    """It hovers or returns by itself. One that is back over its pad is left to land, unless
    another has come down there.
    """

    def from_pad_m(each: Uav) -> float:
        return math.dist(each.state.position_m[:2], uav.pad_m[:2])

    state, now_s = uav.state, roster.now_s
    down = (other for other in roster.uavs if other.is_placed(now_s) and not other.state.in_air)
    is_free = all(from_pad_m(other) > roster.sky.separation_m + 1 for other in down)
    is_back = state.mode is Mode.RETURN and from_pad_m(uav) < ON_PAD_M and is_free
    flies = state.mode in (Mode.HOLD, Mode.RETURN) and state.in_air and uav.is_placed(now_s)
    return uav.left_aloft and flies and not (is_back or uav.trip) and uav.gauge.time_left_s > 0


class Takeover:
    """Call `tend` at every tick from the start on."""

    def __init__(self, roster: Roster, dispatcher: Dispatcher, returns: Returns) -> None:
        self._roster, self._dispatcher, self._returns = roster, dispatcher, returns
        self._due_s = -math.inf
        self._asked_s: dict[Uav, float] = {}

    def tend(self) -> None:
        roster, now_s = self._roster, self._roster.now_s
        late = now_s - (roster.state.started_s or 0.0) > limits.TAKEOVER_S
        asks, left = now_s >= self._due_s, [uav for uav in roster.uavs if uav.left_aloft]
        for uav in left:
            if uav.unheard_since_left_aloft:
                continue
            if uav.duty in COMMANDED:
                uav.left_aloft = uav.over_pad = False
                self._returns.renew(uav)
                roster.tell(uav, "is taken over from the earlier run")
            elif uav.duty is not Duty.RELEASED:
                uav.left_aloft = uav.duty is Duty.SILENT and not late
            elif not can_be_taken_over(uav, roster):
                uav.left_aloft = uav.state.mode is not Mode.MANUAL
            elif now_s - self._asked_s.setdefault(uav, now_s) > limits.TAKEOVER_S:
                uav.left_aloft = False
                roster.tell(uav, "could not be taken over", Level.ERROR)
            elif asks and uav.state.control is Control.PILOT:
                self._due_s = now_s + _RECLAIM_EVERY_S
                self._dispatcher.order(uav, Action.RECLAIM)
