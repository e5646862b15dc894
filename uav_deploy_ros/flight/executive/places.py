"""Free places for one UAV: in the air to step aside to, and on the ground to land on."""

import math

import numpy as np

from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import COMMANDED, STEERED, STRAYING, Response, Uav, places_m
from uav_deploy_ros.flight.traffic.claims import Claim, Claims
from uav_deploy_ros.flight.traffic.clearance import Clearances, free_length_m
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.links.network import relay_tree
from uav_deploy_ros.model.swarm import Duty, Level
from uav_deploy_ros.model.words import from_base
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import is_linked
from uav_deploy_ros.planning.transit.spots import lattice_around

_REFUGE_SPARE_M = 3.0
_REFUGES_TRIED = 60
_LINKS_TRIED = 8
_CREW_M = 12.0
"""Nothing lands nearer to the base than this, unless the operator lands it there."""


class FreePlaces:
    def __init__(self, roster: Roster, clearances: Clearances) -> None:
        self._roster, self._clearances = roster, clearances

    @property
    def _sky(self) -> Envelope:
        return self._roster.sky

    def posts(self, places_m: list[tuple[Uav, Vector]]) -> Claims:
        return self._clearances.gather([(uav, Claim(at_m, at_m)) for uav, at_m in places_m])

    def pads(self, uavs: list[Uav]) -> Claims:
        return self.posts([(uav, uav.pad_m) for uav in uavs])

    def hanging_on(self, uav: Uav) -> Uav | None:
        """Another that would have no link without this one."""
        others = [
            u for u in self._roster.on(*STEERED) if u is not uav and u.response < Response.HOME
        ]
        points_m = np.array([each.state.position_m for each in (*others, uav)])
        both = (relay_tree(self._sky.world, each_m).linked for each_m in (points_m, points_m[:-1]))
        return next((u for u, now, then in zip(others, *both, strict=False) if now > then), None)

    def refuge_m(self, uav: Uav, keep_off: Claims | None = None) -> Vector | None:
        """The nearest place that is clear and can be flown to, and keeps the links if any does."""
        place_m, claims = uav.state.position_m, self._clearances.around(uav)
        waited_for = [
            u for u in self._roster.on(*STEERED) if u is not uav and u.response >= Response.LEAVE
        ]
        shunned = claims + self.pads(waited_for)
        options_m = lattice_around(np.array(place_m[:2]), 5.0)
        options_m = np.insert(options_m[self._sky.holds(options_m)], 2, place_m[2], axis=1)
        if not self._sky.world.is_level:
            options_m = self._sky.kept_to(uav.level_m).level(options_m)
        spare_m = (shunned + keep_off if keep_off else shunned).spare_m(options_m)
        options_m = options_m[spare_m.min(axis=1, initial=np.inf) >= _REFUGE_SPARE_M]
        options_m = options_m[:_REFUGES_TRIED]
        starts_m = np.broadcast_to(place_m[:2], options_m[:, :2].shape)
        swarm = self._roster.on(*STEERED)
        swarm_m, found = places_m(swarm), list[Vector]()
        for east_m, north_m, up_m in options_m[
            self._sky.flyable(starts_m, options_m[:, :2])
        ].tolist():
            if free_length_m(claims, place_m, (east_m, north_m, up_m))[1] is None:
                found.append((east_m, north_m, up_m))
                swarm_m[swarm.index(uav)] = east_m, north_m
                if is_linked(self._sky, swarm_m):
                    return found[-1]
                if len(found) == _LINKS_TRIED:
                    break
        return found[0] if found else None

    def ground_m(self, uav: Uav, near_m: Vector, as_pad: bool) -> Vector | None:
        """The nearest ground that no other UAV stands on, is over unbidden, or returns to."""
        others = [other for other in self._roster.uavs if other is not uav]
        claims = self._clearances.claims([other for other in others if other.duty not in STEERED])
        claims += self.pads([other for other in others if other.duty in (*COMMANDED, *STRAYING)])
        options_m = lattice_around(np.array(near_m[:2]), 6.0)
        options_m = np.column_stack([options_m, self._sky.world.ground_m(options_m)])
        free = claims.spare_m(options_m).min(axis=1, initial=np.inf) >= (5.0 if as_pad else 2.0)
        allowed = self._sky.holds(options_m) & (np.hypot(*options_m[:, :2].T) >= _CREW_M)
        allowed &= ~(self._sky.bars(options_m) & as_pad)
        allowed[0] |= not as_pad
        for east_m, north_m, up_m in options_m[free & allowed][:1].tolist():
            return east_m, north_m, up_m
        return None

    def move_pad(self, uav: Uav, why: str, near_m: Vector | None = None) -> None:
        if (spot_m := self.ground_m(uav, near_m or uav.pad_m, as_pad=True)) is None:
            return
        uav.former_pad_m, uav.pad_m = uav.pad_m, spot_m
        away_m = math.dist(spot_m[:2], uav.former_pad_m[:2])
        where = from_base(*spot_m[:2])
        text = f"will land {away_m:.0f} m from its pad, {where}: {why}"
        self._roster.tell(uav, text, Level.WARNING)

    def keep_pads_free(self) -> None:
        """A UAV's own return must never end on another that has come down."""
        away = [
            uav
            for uav in self._roster.uavs
            if uav.duty not in (*COMMANDED, *STRAYING)
            and (uav.duty is Duty.LOST or math.dist(uav.state.position_m[:2], uav.pad_m[:2]) > 2.5)
        ]
        if not away or not (flying := self._roster.on(*STEERED)):
            return
        parked = self._clearances.claims(away)
        for uav, spare_m in zip(
            flying, parked.spare_m(np.array([u.pad_m for u in flying])), strict=True
        ):
            if spare_m.min(initial=0.0) < -1.0:
                self.move_pad(uav, f"UAV {parked.owners[spare_m.argmin()].number} is down there")
