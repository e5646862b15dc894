"""The one way to move a UAV: it is sent only as far as no other may come.

So two UAVs stay apart even if each stops, sticks or falls silent at any moment, and no stop
ever reaches them.
"""

import math
from bisect import bisect, bisect_left
from operator import attrgetter

import numpy as np

from uav_deploy_ros.flight.fleet.dispatch import Dispatcher
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import STEERED, STRAYING, Uav
from uav_deploy_ros.flight.traffic.claims import (
    Claim,
    Claims,
    beyond,
    claims_of,
    gather,
    rest_m,
)
from uav_deploy_ros.flight.traffic.returns import Returns
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.performance import ACCELERATION_MPS2
from uav_deploy_ros.model.swarm import Duty
from uav_deploy_ros.model.vehicle import (
    ARRIVED_M,
    ARRIVED_MPS,
    NOWHERE,
    Action,
    Mode,
    Waypoint,
)
from uav_deploy_ros.planning.transit.contour import chord_end_m
from uav_deploy_ros.planning.transit.envelope import OVERSHOOT_M, ROOM_M, Envelope

_SAMPLE_M = 1.0
_JITTER_M = 0.2
_LEAST_STEP_M = 4.0
_IN_LINE_M, _HILL_SWING_M = 2.5, 8.0
_STEADY_MPS2 = 1.2
_ENOUGH_M, _ENOUGH_S = 15.0, 5.0
"""With this much still cleared ahead, a UAV has not begun to brake."""


class Clearances:
    def __init__(
        self, scenario: Scenario, roster: Roster, dispatcher: Dispatcher, returns: Returns
    ) -> None:
        self._scenario, self._roster, self._dispatcher = scenario, roster, dispatcher
        self.spacing_m, self.returns = scenario.site.spacing_m, returns

    def sky_beside(self, uavs: list[Uav]) -> Envelope:
        """The limits as they are now, with the lanes of these UAVs."""
        sky = self._roster.sky
        return sky.avoiding(tuple(dict.fromkeys(self.claims(uavs).at_level(sky).shapes)))

    def claims(self, uavs: list[Uav]) -> Claims:
        scenario, now_s = self._scenario, self._roster.now_s
        return self.gather(
            [(uav, each) for uav in uavs for each in claims_of(scenario, uav, now_s)]
        )

    def gather(self, claims: list[tuple[Uav, Claim]]) -> Claims:
        return gather(self._scenario, claims)

    def ways_of(self, lines: list[tuple[Uav, Vector, Vector]]) -> Claims | None:
        """Lines that others have the right to fly first, with room enough not to hold them up."""
        ways = [
            (uav, Claim(a_m, b_m)) for uav, a_m, b_m in lines if math.dist(a_m, b_m) > ARRIVED_M
        ]
        claims = self.gather(ways)
        claims.needed_m[:] += OVERSHOOT_M
        return claims if ways else None

    def around(self, uav: Uav) -> Claims:
        """The claims of all the others."""
        return self.claims([other for other in self._roster.uavs if other is not uav])

    def tidy(self) -> None:
        """Forget the goals that a UAV is known to have dropped."""
        for uav in self._roster.on(*STEERED, Duty.LANDING):
            action = self._dispatcher.action(uav)
            landing = action is Action.LAND and uav.state.mode is Mode.LAND
            if landing or (action is Action.STOP and self._dispatcher.done(uav)):
                uav.goal_m = uav.braked_m = NOWHERE
            elif action is Action.STOP and math.isnan(uav.braked_m[0]):
                uav.braked_m = uav.state.position_m
            elif action is Action.GOTO and math.isfinite(uav.braked_m[0]) and self._has_turned(uav):
                uav.braked_m = NOWHERE

    def is_bound_for(self, uav: Uav, goal_m: Vector) -> bool:
        return uav.goal_m == goal_m and self._dispatcher.action(uav) is Action.GOTO

    def cleared_m(self, uav: Uav) -> float:
        """How far it still has to the goal that it was last sent."""
        sent = self._dispatcher.action(uav) is Action.GOTO and math.isfinite(uav.goal_m[0])
        return math.dist(uav.state.position_m, uav.goal_m) if sent else 0.0

    def has_enough(self, uav: Uav, goal_m: Vector) -> bool:
        """Whether it need not be sent further towards this goal just now."""
        ample = self.cleared_m(uav) > _ENOUGH_M + _ENOUGH_S * uav.speed_mps
        return ample or self.is_bound_for(uav, goal_m)

    def steer(
        self,
        uav: Uav,
        goal_m: Vector,
        line_m: tuple[Vector, Vector],
        speed_mps: float,
        claims: Claims,
        steps_m: tuple[float, float],
    ) -> Uav | None:
        """Send it towards a goal, or further on. Gives the UAV that holds it back, if one does.

        It keeps out of `claims`, which must include those of all the others. Short of the goal, it
        goes on by a length in `steps_m`. One that still flies another line cuts the corner once it
        flies steadily, and if all the air that it may swing through is free.
        """
        place_m, cleared_m = uav.state.position_m, self.cleared_m(uav)
        sky = self._roster.sky.kept_to(uav.level_m)
        whole_m, goal_m = goal_m, chord_end_m(sky, place_m, goal_m, line_m)
        length_m = math.dist(place_m, goal_m)
        if goal_m != whole_m and ARRIVED_M < cleared_m > length_m - _LEAST_STEP_M:
            return None
        upright = _is_upright(place_m, goal_m)
        swing_m = 0.0 if upright else OVERSHOOT_M * min(1.0, speed_mps / 8, length_m / 20)
        end_m = beyond(place_m, goal_m, swing_m)
        free_m, blocker = free_length_m(claims, place_m, end_m, cleared_m + steps_m[1])
        if (short_m := length_m + swing_m - free_m) > 1e-6:
            if upright or length_m - short_m < cleared_m + min(steps_m[0], length_m / 2):
                return blocker
            goal_m = beyond(place_m, goal_m, -short_m)
        if (corner_m := self._corner_m(uav, goal_m)) and not self._may_cut(
            uav, corner_m, goal_m, claims
        ):
            return None
        if not self.returns.allows(uav, goal_m, speed_mps):
            return None
        time_s = float(self._scenario.performance.leg_s(place_m, goal_m, speed_mps))
        if speed_mps >= self._scenario.performance.speed_mps:
            # It need not speed up again. Given the time for that, its bridge would fly slower.
            time_s -= uav.speed_mps / ACCELERATION_MPS2
        uav.goal_m, uav.braked_m = goal_m, corner_m or NOWHERE
        self._dispatcher.goto(uav, Waypoint(goal_m, self._roster.now_s + time_s))
        return blocker

    def cut_off(self, uavs: list[Uav]) -> list[Uav]:
        """Those into whose cleared way a UAV that we do not command has come since."""
        if not (strays := self._roster.on(*STRAYING)):
            return []
        claims = self.claims(strays)
        return [
            uav
            for uav in uavs
            if self.cleared_m(uav) > ARRIVED_M
            and free_length_m(claims, uav.state.position_m, uav.goal_m, slack_m=2.0)[1]
        ]

    def _corner_m(self, uav: Uav, goal_m: Vector) -> Vector | None:
        """How far it may be carried on its present course, if that leads off the line to a goal."""
        braking = self._dispatcher.brakes(uav)
        if not braking and uav.speed_mps <= ARRIVED_MPS and self.cleared_m(uav) <= 2 * ARRIVED_M:
            return None
        ahead_m = [rest_m(uav.state, self._roster.now_s), uav.braked_m]
        ahead_m += [uav.goal_m] * (self.cleared_m(uav) > ARRIVED_M)
        ahead_m += [uav.state.goal_m] * braking  # Near its goal, a bridge lets it stop there.
        off_m = [_off_line_m(each_m, uav.state.position_m, goal_m) for each_m in ahead_m]
        most_m, corner_m = max(pair for pair in zip(off_m, ahead_m, strict=True) if pair[0] >= 0)
        if most_m <= _IN_LINE_M:
            return None
        # With a new goal it no longer brakes for the old one, and a stop may carry it past that.
        past_m = 0.0 if corner_m is uav.braked_m else OVERSHOOT_M * min(1.0, uav.speed_mps / 4)
        return beyond(uav.state.position_m, corner_m, past_m)

    def _may_cut(self, uav: Uav, corner_m: Vector, goal_m: Vector, claims: Claims) -> bool:
        sky, place_m = self._roster.sky, uav.state.position_m
        # It takes seconds to reverse an acceleration, so it would swing far wide of this corner.
        turning = self._dispatcher.action(uav) is Action.GOTO and math.isfinite(uav.braked_m[0])
        unsteady = turning or uav.surge_mps2 > _STEADY_MPS2
        if unsteady and _off_line_m(uav.goal_m, place_m, goal_m) > _IN_LINE_M:
            return False
        # Among hills the ground is known to be clear only near the line.
        if not sky.world.is_level and _off_line_m(corner_m, place_m, goal_m) > _HILL_SWING_M:
            return False
        inside = sky.flyable(
            np.array([place_m[:2], corner_m[:2]]), np.array([goal_m[:2]] * 2)
        ).all()
        return bool(inside) and free_length_m(claims, corner_m, goal_m)[1] is None

    def _has_turned(self, uav: Uav) -> bool:
        taken = self._dispatcher.taken(uav)
        place_m, ahead_m = uav.state.position_m, rest_m(uav.state, self._roster.now_s)
        return taken and _off_line_m(ahead_m, place_m, uav.goal_m) <= _IN_LINE_M


class Surroundings:
    """The claims of all, for a spell in which UAVs are sent on and nothing else happens."""

    def __init__(self, clearances: Clearances, uavs: list[Uav]) -> None:
        self._clearances = clearances
        self._claims, self._none = clearances.claims(uavs), clearances.claims([])

    def around(self, uav: Uav) -> Claims:
        return self._with(*self._rows_of(uav), self._none)

    def renew(self, uav: Uav) -> None:
        """Call it once a UAV may have been sent on."""
        self._claims = self._with(*self._rows_of(uav), self._clearances.claims([uav]))

    def _rows_of(self, uav: Uav) -> tuple[int, int]:
        owners, number = self._claims.owners, attrgetter("number")
        return bisect_left(owners, uav.number, key=number), bisect(owners, uav.number, key=number)

    def _with(self, first: int, last: int, own: Claims) -> Claims:
        owners, rows = self._claims.owners, self._claims.rows
        rows = np.concatenate([rows[:first], own.rows, rows[last:]])
        return Claims(owners[:first] + own.owners + owners[last:], rows, own.steepness)


def _off_line_m(point_m: Vector, start_m: Vector, end_m: Vector) -> float:
    """From the ray through both, as seen from above."""
    offset = complex(point_m[0] - start_m[0], point_m[1] - start_m[1])
    course = complex(end_m[0] - start_m[0], end_m[1] - start_m[1])
    turned = offset * course.conjugate() / max(abs(course), 1e-9)
    return abs(turned.imag) if turned.real > 0 else abs(offset)


def free_length_m(
    claims: Claims, start_m: Vector, end_m: Vector, most_m: float = math.inf, slack_m: float = 0.0
) -> tuple[float, Uav | None]:
    """How much of a line is free, and whose claim ends that.

    A UAV that is too near to a claim already may go anywhere that is no nearer. Straight up or
    down it must keep the separation all the same, or it could land on what it is over.
    """
    length_m = math.dist(start_m, end_m)
    reach_m = min(length_m, most_m)
    along_m = np.linspace(0, reach_m, 2 + int(reach_m / _SAMPLE_M))
    direction = np.subtract(end_m, start_m) / max(length_m, 1e-9)
    points_m = np.asarray(start_m + along_m[:, None] * direction)
    if not (claims := _near(claims, points_m[0], points_m[-1])).owners:
        return reach_m, None
    spare_m = claims.spare_m(points_m)
    least_m = np.minimum(spare_m[0], -slack_m) - _JITTER_M
    if _is_upright(start_m, end_m):
        least_m = np.maximum(least_m, 1 - ROOM_M)
    barred = np.argwhere(spare_m < least_m)
    if not len(barred):
        return reach_m, None
    return float(along_m[max(0, barred[0, 0] - 1)]), claims.owners[barred[0, 1]]


def _near(claims: Claims, start_m: Floats, end_m: Floats) -> Claims:
    """Those that a line may come too near to, by the boxes around both."""
    starts_m, ends_m = claims.rows[:, :2], claims.rows[:, 2:4]
    low_m, high_m = np.minimum(start_m, end_m)[:2], np.maximum(start_m, end_m)[:2]
    gaps_m = np.maximum(np.minimum(starts_m, ends_m) - high_m, low_m - np.maximum(starts_m, ends_m))
    return claims.of(np.maximum(gaps_m[:, 0], gaps_m[:, 1]) <= claims.needed_m)


def _is_upright(start_m: Vector, end_m: Vector) -> bool:
    return abs(end_m[2] - start_m[2]) > 3 * math.dist(start_m[:2], end_m[:2]) + 1
