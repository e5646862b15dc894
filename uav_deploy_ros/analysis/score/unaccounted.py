"""The UAVs that were never seen to land, and where to look for each."""

from collections.abc import Mapping
from typing import Any

from uav_deploy_ros.analysis.score.flight import Flight
from uav_deploy_ros.model.swarm import UNACCOUNTED_KIND
from uav_deploy_ros.model.words import in_metres


def unaccounted(flight: Flight, ends: Mapping[int, str]) -> list[dict[str, Any]]:
    """Those that the planner has named, and any other that was last heard in the air."""
    named = {event.uav for event in flight.events if event.kind == UNACCOUNTED_KIND}
    rows = []
    for uav, track in sorted(flight.tracks.items()):
        if uav in named or (track.airborne[-1] and ends[uav] != "landed"):
            east_m, north_m, up_m = track.positions_m[-1].tolist()
            height_m = float(track.heights_m[-1])
            frame = flight.scenario.site.frame if flight.scenario else None
            place = frame.to_global((east_m, north_m, up_m)) if frame else (None, None)
            rows.append(
                {"uav": uav, "time_s": float(track.times_s[-1]) - flight.origin_s}
                | {"east_m": east_m, "north_m": north_m, "height_m": height_m}
                | {"latitude": place[0], "longitude": place[1]}
            )
    return rows


def whereabouts(row: Mapping[str, Any]) -> str:
    """A row of `unaccounted`, for a person."""
    place = in_metres((row["east_m"], row["north_m"], row["height_m"]))
    if row["latitude"] is not None:
        place = f"{row['latitude']:.6f}, {row['longitude']:.6f} ({place})"
    return f"UAV {row['uav']} is unaccounted for: last seen at {row['time_s']:.0f} s, at {place}"
