"""The two outputs of dump1090 and its forks: `aircraft.json`, and SBS lines."""

import json
import math
import re
from dataclasses import dataclass, field
from typing import Any

from uav_deploy_ros.model.aircraft import Broadcast, course_mps
from uav_deploy_ros.model.errors import InputError

FOOT_M = 0.3048
KNOT_MPS = 1852 / 3600
_NOT_ICAO = 1 << 24
"""Added to an address that is marked `~`, so that it cannot stand for another aircraft."""
_SBS_COLUMNS = {"gs": 12, "track": 13, "lat": 14, "lon": 15, "baro_rate": 16}
_SBS_KEPT_S = 60.0
_TAXIES_KT = 50.0
"""Whatever is faster than this flies, or is about to, whatever it says of itself."""
_NO_AIRCRAFT = ("C1", "C2", "C3", "C4", "C5")
"""The emitter categories of vehicles and obstacles."""
_UNCREWED = "B6"
_GNSS_CLAIMS_M: dict[float, float] = {0: math.inf, 1: 150.0, 2: 45.0}
"""By `gva`, which only version 2 of ADS-B has."""
_OLDER_KEYS = {"altitude": "alt_baro", "speed": "gs", "vert_rate": "baro_rate"}


def read_json(data: bytes) -> tuple[float, list[Broadcast]]:
    """The receiver's own time, and the aircraft that are in the air and have a position."""
    try:
        whole = json.loads(data)
        now_s, listed = round(whole["now"] * 1000) / 1000, whole["aircraft"]
        entries = [{_OLDER_KEYS.get(key, key): v for key, v in entry.items()} for entry in listed]
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise InputError("it is not dump1090's aircraft.json, with `now` and `aircraft`") from None
    return now_s, [found for entry in entries if (found := _broadcast(entry))]


@dataclass
class SbsReader:
    """Each line holds a few of an aircraft's values, so they are merged by address."""

    _values: dict[str, dict[str, tuple[float, Any]]] = field(default_factory=dict)

    def feed(self, line: str, now_s: float) -> bool:
        """Take a line as it arrives, since its own times are local. False if it is not SBS."""
        cells = [cell.strip() for cell in line.split(",")]
        if cells[0] not in ("MSG", "MLAT") or len(cells) < 17:
            return cells[0] in ("", "SEL", "ID", "AIR", "STA", "CLK")
        # With --gnss, a value from GNSS has an H after it.
        news = {key: cells[at].removesuffix("H") for key, at in _SBS_COLUMNS.items()}
        news["alt_geom" if cells[11].endswith("H") else "alt_baro"] = cells[11].removesuffix("H")
        news["flight"], news["ground"] = cells[10], "".join(cells[21:22])
        # The flag is often left empty, but the kind of a position says the same.
        news["ground"] = news["ground"] or {"2": "-1", "3": "0"}.get(cells[1], "")
        if not (news["lat"] and news["lon"]):
            del news["lat"], news["lon"]
        known = self._values.setdefault(cells[4].upper(), {})
        known.update({key: (now_s, value) for key, value in news.items() if value})
        return True

    def broadcasts(self, now_s: float) -> list[Broadcast]:
        found = []
        for address, known in list(self._values.items()):
            entry = {key: v for key, (at_s, v) in known.items() if now_s - at_s < _SBS_KEPT_S}
            if not entry:
                del self._values[address]
            elif "lat" in entry:
                heights = [key for key in ("alt_geom", "alt_baro") if key in entry]
                if len(heights) == 2 and known["alt_geom"][0] < known["alt_baro"][0] - 5:
                    del entry["alt_geom"]  # It has stopped coming, and the aircraft may sink.
                found.append(
                    _broadcast(entry | {"hex": address, "seen_pos": now_s - known["lat"][0]})
                )
        return [broadcast for broadcast in found if broadcast]


def _broadcast(entry: dict[str, Any]) -> Broadcast | None:
    def number(*keys: str) -> float:
        values = (_number(entry.get(key)) for key in keys)
        return next((value for value in values if math.isfinite(value)), math.nan)

    address = re.fullmatch("(~?)([0-9a-fA-F]{1,6})", str(entry.get("hex")))
    latitude, longitude = number("lat"), number("lon")
    placed = abs(latitude) <= 90 and abs(longitude) <= 180
    category = entry.get("category")
    grounded = entry.get("alt_baro") == "ground" or entry.get("ground") in ("-1", "1")
    stays_down = (grounded or category in _NO_AIRCRAFT) and not number("gs") > _TAXIES_KT
    if not address or not placed or stays_down:
        return None
    climb_mps = number("geom_rate", "baro_rate") * FOOT_M / 60
    return Broadcast(
        int(address[2], 16) + _NOT_ICAO * bool(address[1]),
        latitude,
        longitude,
        number("alt_baro") * FOOT_M,
        number("alt_geom") * FOOT_M,
        course_mps(number("gs") * KNOT_MPS, number("track"), climb_mps),
        max(0.0, number("seen_pos")),
        str(entry.get("flight") or "").strip(),
        _GNSS_CLAIMS_M.get(number("gva"), math.nan),
        category == _UNCREWED,
    )


def _number(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if abs(number) < 1e6 else math.nan
