"""Numbers in the sentences that users read."""

import math

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.geodesy import MapFrame


def counted(number: int, noun: str, plural: str = "") -> str:
    """Such as `1 UAV` and `1,200 clients`."""
    return f"{number:,} {noun if number == 1 else plural or f'{noun}s'}"


def in_metres(place_m: Vector) -> str:
    return "{} m east, {} m north, {} m up".format(*map(round, place_m))


def last_seen(frame: MapFrame, place_m: Vector, ago_s: float) -> str:
    """Where a crew should start to look for a UAV."""
    if not math.isfinite(place_m[0]):
        return "it never gave a position"
    latitude, longitude, _ = frame.to_global(place_m)
    return f"last seen {ago_s:.0f} s ago, at {latitude:.6f}, {longitude:.6f} ({in_metres(place_m)})"
