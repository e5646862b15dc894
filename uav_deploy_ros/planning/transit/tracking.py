"""Whether UAVs are flying a leg as it was checked, and who passes where first."""

import numpy as np
import shapely

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.vehicle import ARRIVED_M
from uav_deploy_ros.planning.transit.check import Leg
from uav_deploy_ros.planning.transit.envelope import allowed_error_m

_WHOLE_LEG = np.linspace(0, 1, 21)
_NOISE_M = 1.5
"""Telemetry from different vehicles is not of one instant."""


def out_of_step(leg: Leg, positions_m: Floats, held: Bools | None = None) -> int | None:
    """The UAV most to blame, if no common progress has them all within their allowed error.

    Those that are `held` back for another are not blamed for being late.
    """
    lengths_m = np.maximum(leg.lengths_m, 1e-6)
    allowed_m = allowed_error_m(lengths_m, leg.speed_mps, _WHOLE_LEG).max(axis=0) + _NOISE_M
    courses = (leg.ends_m - leg.starts_m) / lengths_m[:, None]
    offsets_m = positions_m - leg.starts_m
    along_m = np.clip((offsets_m * courses).sum(axis=1), 0, lengths_m)
    astray_m = np.linalg.norm(offsets_m - along_m[:, None] * courses, axis=1) - allowed_m
    if astray_m.max() > 0:
        return int(astray_m.argmax())
    at_most, at_least = (along_m + allowed_m) / lengths_m, (along_m - allowed_m) / lengths_m
    if held is not None:
        at_most[held] = np.inf
    return int(at_most.argmin()) if at_most.min() < at_least.max() else None


def right_of_way(leg: Leg, within_m: float) -> Bools:
    """Whether UAV i lets UAV j by, for lines that pass this near: j is to be there first.

    As the leg was checked, no ring of UAVs can wait on one another under this rule.
    """
    lines = shapely.linestrings(np.stack([leg.starts_m, leg.ends_m], axis=1))
    moving = leg.lengths_m > ARRIVED_M
    near = shapely.dwithin(lines[:, None], lines, within_m) & moving & moving[:, None]
    first, second = np.nonzero(np.triu(near, 1))
    gaps = shapely.get_coordinates(shapely.shortest_line(lines[first], lines[second]))
    mine, theirs = (
        np.linalg.norm(gaps[end::2] - leg.starts_m[who], axis=1) / leg.lengths_m[who]
        for end, who in enumerate((first, second))
    )
    yields = np.zeros_like(near)
    yields[first, second], yields[second, first] = mine > theirs, mine <= theirs
    return np.asarray(yields)


def has_hold_ups(leg: Leg, yields: Bools, within_m: float) -> bool:
    """Whether a UAV would come this near to another's line before that one has passed."""
    lines = shapely.linestrings(np.stack([leg.starts_m, leg.ends_m], axis=1))
    points = shapely.points(leg.at(_WHOLE_LEG))
    waiting, passing = np.nonzero(yields)
    enters = shapely.dwithin(points[:, waiting], lines[passing], within_m).argmax(axis=0)
    in_the_way = shapely.dwithin(points[::-1, passing], lines[waiting], within_m)
    return bool((enters <= len(_WHOLE_LEG) - in_the_way.argmax(axis=0)).any())
