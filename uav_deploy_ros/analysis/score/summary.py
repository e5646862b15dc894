"""Every figure of a flight, as plain JSON values. The page and the CSV files only show them."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from uav_deploy_ros.analysis.score.energy import Energy, battery_use, energy_of
from uav_deploy_ros.analysis.score.flight import Flight
from uav_deploy_ros.analysis.score.links import Links, score_links
from uav_deploy_ros.analysis.score.progress import Delivery, outcome_of, progress_of
from uav_deploy_ros.analysis.score.separation import closest_passes
from uav_deploy_ros.analysis.score.unaccounted import down_elsewhere, unaccounted
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.phones import WHOLE_SEARCH
from uav_deploy_ros.model.swarm import Duty
from uav_deploy_ros.model.words import clock

FORMAT_VERSION = 1
Summary = dict[str, Any]
_ROUTINE_EVENTS = ("phase", "slot")


def summarise(flight: Flight) -> Summary:
    """Times count from `Flight.origin_s`. A figure that the bag cannot give is `None`."""
    origin_s = flight.origin_s
    progress, links = progress_of(flight), score_links(flight)
    limit_m = flight.fleet.min_separation_m
    passes = closest_passes(flight.tracks, limit_m)
    numbers = {*flight.tracks, *flight.batteries, *flight.duties}
    uavs = [_uav(flight, uav, links) for uav in sorted(numbers)]
    ends = [uav["end"] for uav in uavs]
    all_landed = "landed" in ends and "airborne" not in ends
    planning_s = [decision.planning_s for decision in flight.decisions]
    left_out = flight.scenario.mission.clients.left_out if flight.scenario else 0
    earliest_s = -math.inf if flight.started_s else 0.0
    seen = bool(flight.tracks)
    time_to_95_s = progress.time_to_s(0.95)
    summary = {
        "format_version": FORMAT_VERSION,
        "outcome": outcome_of(flight, progress, all_landed),
        **_setting(flight),
        "clients_total": progress.total,
        "clients_served": progress.served,
        "searched_fraction": _searched_fraction(flight),
        "slots": progress.slots,
        "slots_to_95": progress.slots_to(0.95),
        "time_to_95_s": None if time_to_95_s is None else time_to_95_s - origin_s,
        "start_s": flight.span_s[0] - origin_s,
        "duration_s": flight.span_s[1] - flight.span_s[0],
        "airborne_s": links.airborne_s if seen else None,
        "min_separation_m": passes[0].distance_m if passes else None,
        "separation_breaches": sum(one.distance_m < limit_m for one in passes) if seen else None,
        "link_uptime": links.uptime,
        **{key: _over(sum, uavs, key) for key in ("energy_wh", "hover_wh", "flight_wh")},
        "battery_used_wh": _over(sum, uavs, "battery_used_wh"),
        "max_tilt_deg": _over(max, uavs, "max_tilt_deg"),
        "min_height_m": _over(min, uavs, "min_height_m"),
        "max_height_m": _over(max, uavs, "max_height_m"),
        "uavs": len(uavs),
        "uavs_landed": ends.count("landed") if seen else None,
        "uavs_lost": ends.count("lost") if seen else None,
        "unaccounted": unaccounted(flight, {uav["uav"]: uav["end"] for uav in uavs}),
        "down_elsewhere": down_elsewhere(flight, {uav["uav"]: uav["end"] for uav in uavs}),
        "unreached_cells": _unreached_cells(flight),
        "planning_median_s": float(np.median(planning_s)) if planning_s else None,
        "planning_max_s": max(planning_s, default=None),
        "notes": [
            *flight.notes,
            *[f"{left_out:,} clients were in no cell, and nobody served them"] * bool(left_out),
            *short_search(flight.scenario, _searched_fraction(flight)),
            *(_hole_note(a - origin_s, b - origin_s) for a, b in links.holes_s),
        ],
        "per_uav": uavs,
        "per_slot": _slots(flight, progress),
        "served_over_time": [
            [max(0.0, at_s - origin_s), int(n)] for at_s, n in progress.curve.tolist()
        ],
        "outages": [
            {
                "start_s": outage.start_s - origin_s,
                "duration_s": outage.end_s - outage.start_s,
                "out_of_range": outage.out_of_range,
                "silent": outage.silent,
            }
            for outage in links.outages
        ],
        "closest_passes": [{**asdict(one), "time_s": one.time_s - origin_s} for one in passes],
        "events": [
            {
                "time_s": max(earliest_s, event.stamp_s - origin_s),
                "kind": event.kind,
                "level": event.level.name.lower(),
                "uav": event.uav or None,
                "text": event.text,
            }
            for event in flight.events
            if event.level or event.kind not in _ROUTINE_EVENTS
        ],
    }
    return {key: plain(value) for key, value in summary.items()}


def plain(value: Any) -> Any:
    """Strict JSON: no NaN or infinity, and no digits that are only rounding error."""
    if isinstance(value, float):
        return round(float(value), 6) + 0.0 if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def _setting(flight: Flight) -> Summary:
    mission = flight.scenario.mission if flight.scenario else None
    return {
        "planner": mission and kind_of(mission).planner_name(mission),
        "seed": mission and mission.seed,
        "simulator": flight.metadata.get("simulator"),
        "clients_left_out": mission and mission.clients.left_out,
        "clients_simulated": mission and mission.clients.are_simulated,
    }


def _searched_fraction(flight: Flight) -> float | None:
    scenario = flight.scenario
    if scenario is None or not (flight.legacy.has_listened and kind_of(scenario.mission).on_grid):
        return None
    return len(flight.legacy.searched) / len(scenario.site.grid)


def _over(combine: Any, uavs: list[Summary], key: str) -> Any:
    values = [uav[key] for uav in uavs if uav[key] is not None]
    return combine(values) if values else None


def _extreme(choose: Any, values: Floats) -> float | None:
    return float(choose(values)) if len(values) else None


def _uav(flight: Flight, uav: int, links: Links) -> Summary:
    track, reports = flight.tracks.get(uav), flight.batteries.get(uav)
    energy = track and energy_of(
        track, flight.performance, flight.is_ferry_at(uav, track.times_s[:-1])
    )
    battery = None if reports is None else battery_use(reports, track)
    end = _end(flight, uav)
    sized = battery if flight.scenario else None
    return {
        "uav": uav,
        "end": end,
        "released": any(duty is Duty.RELEASED for _, duty in flight.duties.get(uav, ())),
        "energy_wh": energy and energy.hover_wh + energy.flight_wh,
        **(asdict(energy) if energy else dict.fromkeys(Energy.__dataclass_fields__)),
        "battery_used_wh": sized and sized.used_fraction * flight.fleet.battery_wh,
        "lowest_battery": battery and battery.lowest_fraction,
        "landing_battery": battery.landing_fraction if battery and end == "landed" else None,
        "battery_swaps": battery and battery.swaps,
        "max_tilt_deg": track and float(track.tilts_deg[track.airborne].max(initial=0)),
        "min_height_m": track and _extreme(np.min, track.heights_m[track.en_route]),
        "max_height_m": track and _extreme(np.max, track.heights_m[track.airborne]),
        "unlinked_s": links.unlinked_s.get(uav) if flight.scenario else None,
        "silent_s": links.silent_s.get(uav),
        "unlinked_spans_s": [
            [at_s - flight.origin_s for at_s in span]
            for span in links.unlinked_spans_s.get(uav, ())
        ],
    }


def _end(flight: Flight, uav: int) -> str:
    """Where a UAV is when the bag ends: landed, lost, airborne, grounded or unknown."""
    track, duties = flight.tracks.get(uav), flight.duties.get(uav)
    if duties and duties[-1][1] is Duty.LOST:
        return "lost"
    if track is None:
        return "unknown"
    # One that came down without a position has no fix on the ground.
    if not track.airborne[-1] or (duties and duties[-1][1] is Duty.LANDED):
        return "landed" if track.airborne.any() else "grounded"
    silent_s = flight.heard_s[-1] - track.times_s[-1]
    return "lost" if not duties and silent_s > flight.fleet.link_loss_s else "airborne"


def _slots(flight: Flight, progress: Delivery) -> list[Summary]:
    """A slot's planning is that of the decisions made between the slot before and its own end."""
    rows, before_s = [], -math.inf
    for end in progress.slot_ends:
        made = [d.planning_s for d in flight.decisions if before_s <= d.stamp_s < end.time_s]
        planning_s = sum(made) if made else None
        rows.append(
            {**asdict(end), "time_s": end.time_s - flight.origin_s, "planning_s": planning_s}
        )
        before_s = end.time_s
    return rows


def _unreached_cells(flight: Flight) -> list[int]:
    """Those that no chain of the last fleet reaches, and those that were given up."""
    reach = [event.cells for event in flight.events if event.kind == "unreachable"][-1:]
    given_up = (event.cells for event in flight.events if event.kind == "given up")
    return sorted({cell for cells in (*reach, *given_up) for cell in cells})


def short_search(scenario: Scenario | None, searched: float | None) -> list[str]:
    """A line if the mission is a search, and has left too much unsearched."""
    is_search = scenario and scenario.mission.clients.are_searched_for
    if searched is None or searched >= WHOLE_SEARCH or not is_search:
        return []
    share = f"{math.floor(100 * searched)}%"
    return [
        f"the search ended short: {share} of the area was searched, and people may be in the rest"
    ]


def _hole_note(start_s: float, end_s: float) -> str:
    return f"the bag has no telemetry from {clock(start_s)} to {clock(end_s)}, which is not scored"
