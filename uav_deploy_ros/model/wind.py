"""Wind, as the velocity of the air: east and north in `map`, the same everywhere."""

import math
from dataclasses import dataclass

Wind = tuple[float, float]
CALM: Wind = (0.0, 0.0)


@dataclass
class Air:
    """The wind as it is believed to be. Only its owner changes it."""

    wind_mps: Wind = CALM


def blowing(speed_mps: float, from_deg: float) -> Wind:
    """The wind that comes from a bearing, clockwise from north."""
    bearing = math.radians(from_deg)
    return -speed_mps * math.sin(bearing), -speed_mps * math.cos(bearing)


def wind_in_words(wind_mps: Wind) -> str:
    from_deg = round(math.degrees(math.atan2(-wind_mps[0], -wind_mps[1]))) % 360
    return f"{math.hypot(*wind_mps):.1f} m/s from {from_deg}°"
