"""The names and number formats of the figures, for pages, terminals and CSV files alike."""

from dataclasses import dataclass
from typing import Any

UNKNOWN = "–"
_S, _MS, _M, _WH, _SHARE = "{:.1f} s", "{:.1f} ms", "{:.1f} m", "{:.1f} Wh", "{:.0%}"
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

    def text(self, row: dict[str, Any]) -> str:
        value = row[self.key]
        if value is None:
            return UNKNOWN
        if self.key == "simulator":
            return _SIMULATORS.get(value, str(value))
        if self.key == "link_uptime" and 0.999 < value < 1:
            return ">99.9%"  # Rounding must not hide an outage.
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, list):
            return ", ".join(map(str, value)) or "none"
        return self.pattern.format(1e3 * value if self.pattern == _MS else value)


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
    Figure("duration_s", "Duration", "{:.0f} s"),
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
)
TABLES = {
    "per_uav": (
        Figure("uav", "UAV"),
        Figure("end", "At the end"),
        Figure("released", "Released"),
        Figure("distance_m", "Distance", "{:.0f} m"),
        Figure("hover_s", "Hover", "{:.0f} s"),
        Figure("flight_s", "Flight", "{:.0f} s"),
        Figure("hover_wh", "Hover energy", _WH),
        Figure("flight_wh", "Flight energy", _WH),
        Figure("energy_wh", "Modelled", _WH),
        Figure("battery_used_wh", "By battery", _WH),
        Figure("lowest_battery", "Lowest battery", _SHARE),
        Figure("landing_battery", "At landing", _SHARE),
        Figure("battery_swaps", "Swaps"),
        Figure("max_tilt_deg", "Tilt", "{:.0f}°"),
        Figure("unlinked_s", "Unlinked", _S),
        Figure("silent_s", "Silent", _S),
        Figure("min_height_m", "Lowest", "{:.0f} m"),
        Figure("max_height_m", "Highest", "{:.0f} m"),
    ),
    "per_slot": (
        Figure("slot", "Slot"),
        Figure("time_s", "Ended at", _S),
        Figure("clients_served", "Served so far"),
        Figure("planning_s", "Planning", _MS),
    ),
    "outages": (
        Figure("start_s", "From", _S),
        Figure("duration_s", "For", _S),
        Figure("out_of_range", "UAVs out of range"),
        Figure("silent", "UAVs silent"),
    ),
    "closest_passes": (
        Figure("distance_m", "Distance", _M),
        Figure("time_s", "At", _S),
        Figure("uav_a", "UAV"),
        Figure("uav_b", "and UAV"),
        Figure("east_m", "East", "{:.0f} m"),
        Figure("north_m", "North", "{:.0f} m"),
        Figure("height_m", "Above base", "{:.0f} m"),
    ),
    "events": (
        Figure("time_s", "At", _S),
        Figure("kind", "Kind"),
        Figure("level", "Level"),
        Figure("uav", "UAV"),
        Figure("text", "What happened"),
    ),
}
