"""A way home in PX4's terms: parameters, and a mission.

For a plain way the mission is all landing sequence. With `RTL_TYPE` 1, a return climbs to
`RTL_RETURN_ALT` over the landing and then flies that sequence. Without a mission it flies straight
home, so a vehicle that is left so never hovers.

For a ferry's trip the mission leads only outward, stays, and ends with a return. With `RTL_TYPE` 2
and no landing, every return flies the mission backward. A mission that led back too would not do:
a return from Hold takes the first of two waypoints at one place, and would fly out again.
"""

from typing import NamedTuple

from uav_deploy_ros.model.autopilot import OwnReturn, StoreReturn

WAYPOINT, LOITER, RETURN, LAND, LAND_START = 16, 19, 20, 21, 189
_ABOVE_SEA_LEVEL, NO_PLACE = 5, 2
_ACCEPTED_WITHIN_M = 2.0
_LANDS_FROM_M = 8.0
MISSION, RALLY_POINTS = "the way home", "the rally points"
_LINK_LOSSES = ("COM_DLL_EXCEPT", "COM_RCL_EXCEPT")


class Item(NamedTuple):
    """Of a mission. `x` and `y` are latitude and longitude in 1e-7°, and `z` is the altitude."""

    command: int
    frame: int = NO_PLACE
    stay_s: float = 0.0
    radius_m: float = 0.0
    x: int = 0
    y: int = 0
    z: float = 0.0


class InMissions(NamedTuple):
    """The lowest bit of a parameter, which excepts missions from a failsafe."""

    excepted: bool

    def of(self, value: int) -> int:
        return value & ~1 | self.excepted


Write = tuple[str, int | float | InMissions | list[Item]]
"""A parameter's name, `MISSION` or `RALLY_POINTS`, and its value."""


def writes(request: StoreReturn) -> list[Write]:
    """In an order in which the vehicle keeps clear of the ground, wherever the link fails."""
    wanted, held = request.wanted, request.held
    steps: list[Write] = []
    if held is None or (wanted.places, wanted.stay_s) != (held.places, held.stay_s):
        steps = [(MISSION, items(wanted))]
        if held is None or _type(wanted) != _type(held):
            steps.insert(bool(wanted.places), ("RTL_TYPE", _type(wanted)))
    if held is None or wanted.over_pad_m != held.over_pad_m:
        lower = held is not None and wanted.over_pad_m < held.over_pad_m
        steps.insert(len(steps) * lower, ("RTL_RETURN_ALT", float(wanted.over_pad_m)))
    if held is None or wanted.delay_s != held.delay_s:
        steps.append(("COM_DL_LOSS_T", wanted.delay_s))
    if bool(wanted.stay_s) != bool(held and held.stay_s):
        steps += [(name, InMissions(bool(wanted.stay_s))) for name in _LINK_LOSSES]
    # A return goes to a rally point if that is nearer.
    return steps + [(RALLY_POINTS, [])] * (held is None)


def items(way: OwnReturn) -> list[Item]:
    """A landing sequence sinks to a waypoint just over the pad, since PX4 wanders by tens of
    metres in a long landing that it begins while it is still moving along.
    """
    if not way.places:
        return []
    *waypoints, pad = (
        Item(WAYPOINT, _ABOVE_SEA_LEVEL, 0.0, _ACCEPTED_WITHIN_M, round(x * 1e7), round(y * 1e7), z)
        for x, y, z in way.places
    )
    if way.stay_s:
        stay = waypoints[0]._replace(command=LOITER, stay_s=way.stay_s, radius_m=0.0)
        return [*waypoints[:0:-1], stay, Item(RETURN)]
    low, landing = pad._replace(z=pad.z + _LANDS_FROM_M), pad._replace(command=LAND, radius_m=0.0)
    return [Item(LAND_START), *waypoints, low, landing]


def _type(way: OwnReturn) -> int:
    return 2 if way.stay_s else int(bool(way.places))
