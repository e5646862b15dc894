"""Where on Earth a place is, in words that show a wrong sign at a glance."""

import re
from functools import cache
from importlib import resources

import numpy as np

from uav_deploy_ros.model.geo.geodesy import MapFrame

_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)


def in_words(frame: MapFrame) -> str:
    """Such as `46.5028° N, 7.5041° E, 125 km south-west of Zurich (Switzerland)`."""
    names, degrees = _cities()
    offsets_m = frame.project(*np.transpose(degrees))
    nearest = int(np.hypot(*offsets_m.T).argmin())
    east_m, north_m = -offsets_m[nearest]
    side = _COMPASS[round(np.degrees(np.arctan2(east_m, north_m)) / 45) % 8]
    range_km = round(np.hypot(east_m, north_m) / 1000)
    return (
        f"{abs(frame.latitude):.4f}° {'S' if frame.latitude < 0 else 'N'}, "
        f"{abs(frame.longitude):.4f}° {'W' if frame.longitude < 0 else 'E'}, "
        f"{f'{range_km:,} km {side} of' if range_km else 'in'} {names[nearest]}"
    )


@cache
def _cities() -> tuple[list[str], list[tuple[float, float]]]:
    """The time zone database has a city or more for every country, and needs no network."""
    countries = dict(_table("iso3166.tab"))
    names, degrees = [], []
    for country, position, zone, *_ in _table("zone.tab"):
        names.append(f"{zone.rpartition('/')[2].replace('_', ' ')} ({countries[country]})")
        latitude, longitude = re.findall(r"[-+]\d+", position)
        degrees.append((_degrees(latitude, 3), _degrees(longitude, 4)))
    return names, degrees


def _table(name: str) -> list[list[str]]:
    text = (resources.files("tzdata") / "zoneinfo" / name).read_text(encoding="utf-8")
    return [line.split("\t") for line in text.splitlines() if line and line[0] != "#"]


def _degrees(text: str, width: int) -> float:
    return int(text[:width]) + int(text[0] + text[width : width + 2]) / 60
