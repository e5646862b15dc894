"""The names and number formats of the figures, for pages, terminals and CSV files alike."""

import math
from dataclasses import dataclass
from typing import Any

from uav_deploy_ros.model.words import clock, from_base, uav_list

UNKNOWN = "–"
_AT, _SPELL, _UAVS = "at", "spell", "uavs"
"""A time as the page writes it, one that is rounded up so as to show, and a list of UAVs."""
_MS, _M, _WH, _SHARE = "{:.1f} ms", "{:.1f} m", "{:.1f} Wh", "{:.0%}"
_SIMULATORS = {
    "embedded": "embedded simulator (not PX4)",
    "sih": "PX4 SIH simulation",
    "gazebo": "PX4 and Gazebo simulation",
    "none": "external vehicles",
}


@dataclass(frozen=True)
class Figure:
    key: str
    label: str
    pattern: str = "{}"
    """Empty for a figure that only the CSV file has."""

    def text(self, row: dict[str, Any]) -> str:
        value = row[self.key]
        if value is None:
            return UNKNOWN
        if self.key == "simulator":
            return _SIMULATORS.get(value, str(value))
        if self.key == "east_m":
            return from_base(value, row["north_m"])
        if self.pattern in (_AT, _SPELL):
            return clock(math.ceil(value) if self.pattern == _SPELL else value)
        if self.pattern == _UAVS and value:
            return uav_list(value)
        if self.key == "link_uptime" and 0.999 < value < 1:
            return ">99.9%"  # Rounding must not hide an outage.
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, list):
            return ", ".join(map(str, value)) or "none"
        text = self.pattern.format(1e3 * value if self.pattern == _MS else value)
        return "0 m" if text == "-0 m" else text


SETTING = (
    Figure("planner", "Planner"),
    Figure("seed", "Seed"),
    Figure("simulator", "Flown on"),
    Figure("clients_simulated", "Simulated clients"),
)
HEADLINE = (
    Figure("outcome", "Outcome"),
    Figure("clients_served", "Clients served"),
    Figure("clients_total", "Clients in all"),
    Figure("slots_to_95", "Slots to 95%"),
    Figure("slots", "Slots to the end"),
    Figure("duration_s", "Duration", _AT),
    Figure("link_uptime", "Link uptime", "{:.1%}"),
    Figure("min_separation_m", "Closest pass", _M),
    Figure("energy_wh", "Energy, modelled", _WH),
    Figure("battery_used_wh", "Energy, by battery", _WH),
    Figure("uavs_landed", "UAVs landed"),
    Figure("uavs_lost", "UAVs lost"),
    Figure("max_tilt_deg", "Greatest tilt", "{:.0f}°"),
    Figure("planning_max_s", "Longest planning", _MS),
    Figure("min_height_m", "Lowest en route", _M),
    Figure("max_height_m", "Greatest height", _M),
    Figure("searched_fraction", "Area searched", "{:.1%}"),
)
TABLES = {
    "per_uav": (
        Figure("uav", "UAV"),
        Figure("end", "At the end"),
        Figure("released", "Released"),
        Figure("distance_m", "Distance", "{:.0f} m"),
        Figure("hover_s", "Hover", _AT),
        Figure("flight_s", "Flight", _AT),
        Figure("hover_wh", "Hover energy", _WH),
        Figure("flight_wh", "Flight energy", _WH),
        Figure("energy_wh", "Modelled", _WH),
        Figure("battery_used_wh", "By battery", _WH),
        Figure("lowest_battery", "Lowest battery", _SHARE),
        Figure("landing_battery", "At landing", _SHARE),
        Figure("battery_swaps", "Swaps"),
        Figure("max_tilt_deg", "Tilt", "{:.0f}°"),
        Figure("unlinked_s", "Unlinked", _SPELL),
        Figure("silent_s", "Silent", _SPELL),
        Figure("min_height_m", "Lowest", "{:.0f} m"),
        Figure("max_height_m", "Highest", "{:.0f} m"),
    ),
    "per_slot": (
        Figure("slot", "Slot"),
        Figure("time_s", "Ended at", _AT),
        Figure("clients_served", "Served so far"),
        Figure("planning_s", "Planning", ""),
    ),
    "outages": (
        Figure("start_s", "From", _AT),
        Figure("duration_s", "For", _SPELL),
        Figure("out_of_range", "Out of range", _UAVS),
        Figure("silent", "Silent", _UAVS),
    ),
    "closest_passes": (
        Figure("distance_m", "Distance", _M),
        Figure("time_s", "At", _AT),
        Figure("uav_a", "UAV"),
        Figure("uav_b", "and UAV"),
        Figure("east_m", "Where"),
        Figure("north_m", "North", ""),
        Figure("height_m", "Above base", "{:.0f} m"),
    ),
    "events": (
        Figure("time_s", "At", _AT),
        Figure("kind", "Kind"),
        Figure("level", "Level"),
        Figure("uav", "UAV"),
        Figure("text", "What happened"),
    ),
}
