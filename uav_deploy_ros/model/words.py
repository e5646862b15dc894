"""Numbers in the sentences that users read."""

import math
from collections.abc import Iterable
from itertools import groupby

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.geo.geodesy import MapFrame

OUTCOME_WORDS = {
    "complete": "mission complete",
    "unreachable": "the rest are out of reach",
    "batteries_spent": "batteries spent",
    "time_limit": "time limit reached",
    "quiet": "nobody more was found",
    "recalled": "recalled by the operator",
    "preflight_failed": "preflight failed",
    "failed": "the mission failed",
}
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def counted(number: int, noun: str, plural: str = "") -> str:
    """Such as `1 UAV` and `1,200 clients`."""
    return f"{number:,} {noun if number == 1 else plural or f'{noun}s'}"


def uav_list(numbers: Iterable[int]) -> str:
    """Such as `UAV 1–3, 7`."""
    runs = groupby(enumerate(sorted(numbers)), lambda each: each[1] - each[0])
    spans = ([number for _, number in run] for _, run in runs)
    return "UAV " + ", ".join(f"{s[0]}–{s[-1]}" if len(s) > 1 else str(s[0]) for s in spans)


def clock(time_s: float) -> str:
    """The one way in which a time or a duration is written: `3:53`, `1:02:07` or `-0:20`."""
    minutes, seconds = divmod(abs(math.floor(time_s)), 60)
    hours = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
    return f"{'-' * (time_s < 0)}{hours}:{seconds:02}"


def from_base(east_m: float, north_m: float) -> str:
    """Such as `1,240 m NE of the base`."""
    bearing = _COMPASS[round(math.degrees(math.atan2(east_m, north_m)) / 45) % 8]
    return f"{math.hypot(east_m, north_m):,.0f} m {bearing} of the base"


def place_in_words(frame: MapFrame, place_m: Vector) -> str:
    """For a crew that has to walk there."""
    if math.isnan(place_m[0]):
        return "a place that it never reported"
    latitude, longitude, _ = frame.to_global(place_m)
    return f"{latitude:.6f}, {longitude:.6f} ({from_base(*place_m[:2])})"


def last_seen(frame: MapFrame, place_m: Vector, ago_s: float) -> str:
    """Where a crew should start to look for a UAV."""
    if not math.isfinite(place_m[0]):
        return "it never gave a position"
    return f"last seen {clock(ago_s)} ago, at {place_in_words(frame, place_m)}"
