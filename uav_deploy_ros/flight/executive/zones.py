"""Zones that were sent in flight: getting UAVs out of them, and their pads too.

Keeping out needs nothing here, since the zones are cut out of the sky that all ways are laid in.
"""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from uav_deploy_ros.flight.executive.ways import Ways
from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import STEERED, STRAYING, Response, Uav, names
from uav_deploy_ros.flight.traffic.clearance import Clearances, free_length_m
from uav_deploy_ros.flight.traffic.follower import ASIDE, Follower
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.links.network import relay_tree
from uav_deploy_ros.model.performance import STOP_S
from uav_deploy_ros.model.swarm import Duty, Level
from uav_deploy_ros.model.vehicle import NOWHERE
from uav_deploy_ros.planning.route import Step, vector
from uav_deploy_ros.planning.transit.envelope import AREA_MARGIN_M

_FURTHER_OUT_M = 100.0
"""A way out may be this much longer than the shortest, to keep links or a way home."""
_WAYS_OUT_TRIED = 12
_TEND_EVERY_S = 1.0


class Zones:
    """Call `tend` at every tick, and `redraw` when the state's zones have changed."""

    def __init__(
        self, roster: Roster, clearances: Clearances, follower: Follower, ways: Ways
    ) -> None:
        self._roster, self._clearances, self._follower = roster, clearances, follower
        self._ways = ways
        self._leaving: dict[Uav, Step] = {}
        self._barred_s: dict[Uav, float] = {}
        self._due_s = -math.inf

    def redraw(self) -> str:
        """Says what follows for the UAVs."""
        roster, follower = self._roster, self._follower
        roster.draw_zones()
        crossing = [uav for uav in roster.on(*STEERED) if self._crosses(uav)]
        follower.drop(crossing, "a zone lies in the way")
        pads_m = [uav.pad_m for uav in roster.uavs]
        self._due_s = -math.inf
        self.tend()
        moved = [uav for uav, m in zip(roster.uavs, pads_m, strict=True) if uav.pad_m is not m]
        return "; ".join(self._consequences(moved))

    def tend(self) -> None:
        roster = self._roster
        if roster.now_s < self._due_s:
            return
        self._due_s = roster.now_s + _TEND_EVERY_S if roster.sky.zones else math.inf
        for uav in roster.uavs:
            self._keep_pad(uav)
            uav.barred = False
            if uav.duty in (Duty.GROUNDED, Duty.LAUNCHING):
                self._keep_down(uav)
            elif uav.duty in STEERED and self._is_inside(uav):
                self._lead_out(uav)
            elif uav.duty in STEERED:
                uav.barred = self._is_cut_off(uav.state.position_m)
        barred = (uav for uav in roster.uavs if uav.barred)
        self._barred_s = {uav: self._barred_s.get(uav, roster.now_s) for uav in barred}

    def _crosses(self, uav: Uav) -> bool:
        stops_m = np.array([uav.state.position_m, *(step.end_m for step in uav.steps)])[:, :2]
        sky = self._roster.sky
        return bool(uav.steps) and sky.barred.intersects(shapely.LineString(stops_m))

    def _is_inside(self, uav: Uav) -> bool:
        place = shapely.Point(uav.state.position_m[:2])
        return bool(self._roster.sky.zones.distance(place) < AREA_MARGIN_M / 2)

    def _is_cut_off(self, place_m: Vector) -> bool:
        sky, place = self._roster.sky, shapely.Point(place_m[:2])
        return bool(sky.zones and sky.open_room.distance(place) > sky.room.distance(place) + 1)

    def _keep_down(self, uav: Uav) -> None:
        roster = self._roster
        uav.barred = bool(roster.sky.bars(uav.state.position_m))
        if uav.barred and uav.duty is Duty.LAUNCHING:
            self._ways.land(uav)
        elif uav.barred and roster.now_s - self._barred_s.get(uav, math.inf) > limits.ZONE_S:
            roster.assign(uav, Duty.LANDED, "stands in a zone, and is left out", Level.WARNING)
        elif uav.barred:
            uav.takeoff_s = math.inf
            roster.wait("the zone over it to be lifted", uav)

    def _keep_pad(self, uav: Uav) -> None:
        """A pad that a zone bars moves beside it, and back if that is lifted in time."""
        sky, former_m = self._roster.sky, uav.barred_pad_m
        if uav.duty not in (*STEERED, *STRAYING):
            uav.barred_pad_m = NOWHERE
        elif sky.bars(uav.pad_m):
            uav.barred_pad_m = former_m if math.isfinite(former_m[0]) else uav.pad_m
            east_m, north_m = sky.ways_out_m(uav.barred_pad_m)[0].tolist()
            self._move_pad(uav, "a zone bars its pad", (east_m, north_m, 0.0))
        elif math.isfinite(former_m[0]) and not sky.bars(former_m):
            uav.barred_pad_m = NOWHERE
            self._move_pad(uav, "its own is free again", former_m)

    def _move_pad(self, uav: Uav, why: str, near_m: Vector) -> None:
        self._ways.places.move_pad(uav, why, near_m)
        if uav.response >= Response.LEAVE and uav.steps and uav.steps[-1].turn != ASIDE:
            self._follower.drop([uav])

    def _lead_out(self, uav: Uav) -> None:
        """Straight out, even in a hold, and whatever becomes of the links."""
        if uav.response >= Response.LAND or uav.steps == [self._leaving.get(uav)]:
            return
        self._follower.drop([uav], f"UAV {uav.number} is in a zone")
        start_m = self._follower.end_m(uav)
        if goal_m := self._way_out_m(uav, start_m):
            self._leaving[uav] = Step(start_m, goal_m, ASIDE)
            self._follower.give({uav.number: [self._leaving[uav]]})
        else:
            self._roster.wait("a free way out of the zone", uav)

    def _way_out_m(self, uav: Uav, start_m: Vector) -> Vector | None:
        roster, sky = self._roster, self._roster.sky.kept_to(uav.level_m)
        options_m = sky.ways_out_m(start_m, anywhere=True)
        lines = shapely.linestrings([(start_m[:2], option_m) for option_m in options_m])
        options_m = options_m[shapely.covers(sky.site_area, lines)]
        others = [other for other in roster.on(*STEERED) if other is not uav]
        ends_m = np.reshape([self._follower.end_m(other) for other in others], (-1, 3))
        apart_m = np.linalg.norm(options_m[:, None] - ends_m[:, :2], axis=-1)
        options_m = options_m[apart_m.min(axis=1, initial=np.inf) >= sky.spot_pitch_m]
        # It keeps its height, since a descent is slow and leads through the air of those below.
        options_m = sky.clamped(np.insert(options_m, 2, start_m[2], axis=1))
        away_m = np.linalg.norm(options_m[:, :2] - start_m[:2], axis=1)
        near = np.flatnonzero(away_m <= away_m.min(initial=np.inf) + _FURTHER_OUT_M)
        near = near[np.argsort(sky.bars(options_m[near]), kind="stable")][:_WAYS_OUT_TRIED]
        claims = self._clearances.around(uav)

        def flaws(option_m: Vector) -> tuple[bool, bool, int]:
            blocked = free_length_m(claims, start_m, option_m)[1] is not None
            linked = relay_tree(sky.world, np.vstack([ends_m, option_m])).linked
            return blocked, self._is_cut_off(option_m), -int(linked.sum())

        return min(map(vector, options_m[near]), key=flaws, default=None)

    def _consequences(self, moved: list[Uav]) -> Iterator[str]:
        roster, sky = self._roster, self._roster.sky
        ends_m = {uav: self._follower.end_m(uav) for uav in roster.on(*STEERED)}
        if inside := [uav for uav in ends_m if self._is_inside(uav)]:
            way_m = max(math.dist(uav.state.position_m, ends_m[uav]) for uav in inside)
            within_s = sky.performance.level_leg_s(way_m) + STOP_S
            yield f"{names(inside)} will be out in about {within_s:.0f} s"
        if cut_off := [uav for uav, end_m in ends_m.items() if self._is_cut_off(end_m)]:
            yield (
                f"{names(cut_off)} will have no way home, and will land in the field unless it "
                f"is lifted within {limits.NO_WAY_S:.0f} s"
            )
        if moved:
            away_m = max(math.hypot(*uav.pad_m[:2]) for uav in moved)
            yield f"{names(moved)} will land on other ground, up to {away_m:.0f} m from the base"
        if down := [uav for uav in roster.uavs if uav.barred and uav.duty not in STEERED]:
            yield f"{names(down)} will stay on the ground until it is lifted"
        if adrift := roster.on(*STRAYING):
            yield f"{names(adrift)} cannot be told, and may fly through it"
