"""The way home for a whole swarm whose straight lines keep it linked. Nobody waits for the rest.

The chain slides in on its tethers. A UAV that needs no relay and is none flies on as an errand,
so the inner ones are down and out of the way when the outer ones come.
"""

import math

from uav_deploy_ros.flight.executive.manoeuvres import Manoeuvres, Steps
from uav_deploy_ros.flight.executive.roster import Roster
from uav_deploy_ros.flight.executive.uav import STEERED, STRAYING, Uav, pads_m, places_m
from uav_deploy_ros.flight.traffic.tethers import STRIDE_M, Tethers
from uav_deploy_ros.model.vehicle import ARRIVED_M, ARRIVED_MPS
from uav_deploy_ros.planning.transit.planner import needs_no_relay, stays_linked

_STEPS_M = STRIDE_M, 60.0
"""A longer step would claim the air over the pads long before the UAV is there."""
_STANDSTILL_S = 12.0


class Homing:
    def __init__(self, roster: Roster, moves: Manoeuvres) -> None:
        self._roster, self._moves, self._sky = roster, moves, moves.clear_sky

    def run(self, swarm: list[Uav]) -> Steps[bool]:
        """From rest, or while they brake. False if those that are left need a transit."""
        roster, moving_s = self._roster, self._roster.now_s
        if not stays_linked(self._sky, places_m(swarm), pads_m(swarm)):
            return False
        while self._is_open(swarm) and roster.now_s < moving_s + _STANDSTILL_S:
            if not (swarm := self._fly(swarm)):
                return True
            if any(uav.speed_mps > ARRIVED_MPS for uav in swarm):
                moving_s = roster.now_s
            yield
        self._moves.brake(swarm)
        return False

    def _is_open(self, swarm: list[Uav]) -> bool:
        failed = self._moves.dispatcher.failed
        if any(
            uav.errand or uav.doubted or uav.duty not in STEERED or failed(uav) for uav in swarm
        ):
            return False
        if self._roster.on(*STRAYING) or self._roster.gives_way:
            return False
        return bool(self._sky.flyable(places_m(swarm), pads_m(swarm)).all())

    def _fly(self, swarm: list[Uav]) -> list[Uav]:
        """One tick, the nearest to its pad first. Gives those that still share a link."""
        dispatcher, tied = self._moves.dispatcher, list[Uav]()
        tethers = Tethers(self._sky, swarm, dict.fromkeys(swarm))
        for uav in sorted(swarm, key=lambda uav: math.dist(uav.state.position_m, uav.pad_m)):
            braking = dispatcher.brakes(uav)
            if not braking and tethers.is_loose(uav) and needs_no_relay(self._sky, places_m([uav])):
                self._moves.errands.send_straight_home(uav)
                continue
            if not braking or dispatcher.taken(uav):
                self._send_on(uav, tethers, tied)
            tied.append(uav)
        return tied

    def _send_on(self, uav: Uav, tethers: Tethers, nearer: list[Uav]) -> None:
        clearances, errands = self._moves.clearances, self._moves.errands
        over_pad_m = errands.aloft(uav.pad_m)
        if clearances.has_enough(uav, over_pad_m):
            return
        goal_m, holder = tethers.allowed_m(uav, over_pad_m, clearances.cleared_m(uav))
        if goal_m:
            ways = [(other, other.state.position_m, errands.aloft(other.pad_m)) for other in nearer]
            first = clearances.ways_of(ways + errands.ways())
            holder = clearances.steer(uav, goal_m, self._sky.speed_mps, first, _STEPS_M)
        if holder and clearances.cleared_m(uav) <= ARRIVED_M:
            self._roster.wait(f"UAV {holder.number} to fly on", uav)
