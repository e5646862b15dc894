"""The UAVs that are not on their pads at the end, and where to look for each."""

import math
from collections.abc import Mapping
from typing import Any

from uav_deploy_ros.analysis.score.flight import Flight
from uav_deploy_ros.model.swarm import LEFT_UNHEARD, UNACCOUNTED_KIND
from uav_deploy_ros.model.vehicle import ON_PAD_M
from uav_deploy_ros.model.words import clock, from_base

_NO_FIX = dict.fromkeys(("time_s", "east_m", "north_m", "height_m", "latitude", "longitude"))


def unaccounted(flight: Flight, ends: Mapping[int, str]) -> list[dict[str, Any]]:
    """Those that the planner has named, and any other that was last heard in the air."""
    named = {event.uav for event in flight.events if event.kind == UNACCOUNTED_KIND}
    aloft = {n for n, track in flight.tracks.items() if track.airborne[-1] and ends[n] != "landed"}
    return [
        _last_fix(flight, uav) if uav in flight.tracks else {"uav": uav} | _NO_FIX
        for uav in sorted(named | aloft)
    ]


def down_elsewhere(flight: Flight, ends: Mapping[int, str]) -> list[dict[str, Any]]:
    """Those that have come down away from their pads. With no roster, a pad is the first fix."""
    rows, missing = [], {row["uav"] for row in unaccounted(flight, ends)}
    for uav, track in sorted(flight.tracks.items()):
        pad_m = flight.pads_m.get(uav, track.positions_m[0])
        away_m = math.dist(track.positions_m[-1, :2], pad_m[:2])
        if uav not in missing and track.airborne.any() and away_m > ON_PAD_M:
            rows.append(_last_fix(flight, uav) | {"from_pad_m": away_m})
    return rows


def _last_fix(flight: Flight, uav: int) -> dict[str, Any]:
    track = flight.tracks[uav]
    east_m, north_m, up_m = track.positions_m[-1].tolist()
    frame = flight.scenario.site.frame if flight.scenario else None
    place = frame.to_global((east_m, north_m, up_m)) if frame else (None, None)
    return (
        {"uav": uav, "time_s": float(track.times_s[-1]) - flight.origin_s}
        | {"east_m": east_m, "north_m": north_m, "height_m": float(track.heights_m[-1])}
        | {"latitude": place[0], "longitude": place[1]}
    )


def whereabouts(row: Mapping[str, Any]) -> str:
    """A row of `unaccounted` or of `down_elsewhere`, for a person."""
    if row["time_s"] is None:
        return f"UAV {row['uav']} is unaccounted for: {LEFT_UNHEARD}"
    place = from_base(row["east_m"], row["north_m"])
    if row["latitude"] is not None:
        place = f"{row['latitude']:.6f}, {row['longitude']:.6f} ({place})"
    if away_m := row.get("from_pad_m"):
        return f"UAV {row['uav']} landed {away_m:,.0f} m from its pad: fetch it at {place}"
    return f"UAV {row['uav']} is unaccounted for: last seen at {clock(row['time_s'])}, at {place}"


def not_home(summary: Mapping[str, Any]) -> list[str]:
    return [whereabouts(row) for row in (*summary["unaccounted"], *summary["down_elsewhere"])]
