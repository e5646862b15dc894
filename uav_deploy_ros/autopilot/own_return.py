"""A way home in PX4's terms: parameters, and a mission that is all landing sequence.

With `RTL_TYPE` 1, a return climbs to `RTL_RETURN_ALT` over the landing and then flies that
sequence. Without a mission it flies straight home, so a vehicle that is left so never hovers.
"""

from uav_deploy_ros.model.autopilot import Place, StoreReturn

MISSION, RALLY_POINTS = "the way home", "the rally points"
Write = tuple[str, int | float | tuple[Place, ...]]
"""A parameter's name or one of the two above, and its value."""
Item = tuple[int, int, float, int, int, float]
"""A command, its frame, its acceptance radius, latitude and longitude in 1e-7°, and altitude."""

WAYPOINT, LAND, LAND_START = 16, 21, 189
_ABOVE_SEA_LEVEL, _NO_PLACE = 5, 2
_ACCEPTED_WITHIN_M = 2.0
_LANDS_FROM_M = 8.0


def writes(request: StoreReturn) -> list[Write]:
    """In an order in which the vehicle keeps clear of the ground, wherever the link fails."""
    wanted, held = request.wanted, request.held
    steps: list[Write] = []
    if held is None or wanted.places != held.places:
        steps = [(MISSION, wanted.places)]
        if held is None or bool(wanted.places) != bool(held.places):
            steps.insert(bool(wanted.places), ("RTL_TYPE", int(bool(wanted.places))))
    if held is None or wanted.over_pad_m != held.over_pad_m:
        lower = held is not None and wanted.over_pad_m < held.over_pad_m
        steps.insert(len(steps) * lower, ("RTL_RETURN_ALT", float(wanted.over_pad_m)))
    if held is None or wanted.delay_s != held.delay_s:
        steps.append(("COM_DL_LOSS_T", wanted.delay_s))
    # A return goes to a rally point if that is nearer.
    return steps + [(RALLY_POINTS, ())] * (held is None)


def items(places: tuple[Place, ...]) -> list[Item]:
    """The last place is where it lands. It sinks to a waypoint just over that, since PX4 wanders
    by tens of metres in a long landing that it begins while it is still moving along.
    """
    places = *places[:-1], (*places[-1][:2], places[-1][2] + _LANDS_FROM_M), places[-1]
    placed = [
        (WAYPOINT, _ABOVE_SEA_LEVEL, _ACCEPTED_WITHIN_M, round(lat * 1e7), round(lon * 1e7), up_m)
        for lat, lon, up_m in places
    ]
    landing = LAND, _ABOVE_SEA_LEVEL, 0.0, *placed[-1][3:]
    return [(LAND_START, _NO_PLACE, 0.0, 0, 0, 0.0), *placed[:-1], landing]
