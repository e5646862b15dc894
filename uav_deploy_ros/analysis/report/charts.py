"""The pictures of a report."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.analysis.report.svg import ALERT, MUTED, Axis, Chart, colour, legend
from uav_deploy_ros.analysis.score.energy import batteries_of
from uav_deploy_ros.analysis.score.flight import Flight
from uav_deploy_ros.analysis.score.record import Legacy
from uav_deploy_ros.analysis.score.summary import Summary
from uav_deploy_ros.analysis.score.tracks import runs
from uav_deploy_ros.mission.export.drawing import cells_shape
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.geo.relief import Relief
from uav_deploy_ros.model.geo.shading import contours
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.model.words import clock

_TIME = "time (min:s)"
_BROWN, _SEARCHED = "#9a6a2f", "#3d8fd140"
_MOST_CELLS = 3000
_MOST_NUMBERED_CELLS = 130
_CORNERS = np.array([(math.sin(a), math.cos(a)) for a in np.arange(6) * math.pi / 3]) / math.sqrt(3)


def map_chart(flight: Flight, summary: Summary) -> str:
    site = flight.scenario.site if flight.scenario else None
    places_m = [np.zeros((1, 2)), *(track.positions_m[:, :2] for track in flight.tracks.values())]
    if site:
        places_m.append(shapely.get_coordinates(site.area))
    low_m, high_m = np.concatenate(places_m).min(axis=0), np.concatenate(places_m).max(axis=0)
    size_m = max(float((high_m - low_m).max()), 50.0)
    half_m = np.maximum(high_m - low_m, [size_m, size_m / 2]) / 2 + size_m / 30
    (west, south), (east, north) = (low_m + high_m) / 2 - half_m, (low_m + high_m) / 2 + half_m
    axes = Axis("east of the base (m)", west, east), Axis("north of the base (m)", south, north)
    chart = Chart.to_scale("Map and tracks", *axes, width=540)
    if site:
        _draw_site(chart, site, flight.legacy)
    ground = [("searched", _SEARCHED)] if flight.legacy.searched else []
    if site and flight.scenario and (relief := flight.scenario.relief):
        interval_m = _draw_relief(chart, relief, site, shapely.box(west, south, east, north))
        ground += [(f"every {interval_m} m above sea level", _BROWN)]
    for uav, track in flight.tracks.items():
        for start, end in runs(track.flown):
            path_m = _thinned(track.positions_m[start : end + 1, :2], size_m / 1500)
            chart.line(path_m, colour(uav), f"UAV {uav}")
    for row in summary["per_uav"]:
        if row["uav"] in flight.tracks:
            x, y, _ = flight.tracks[row["uav"]].positions_m[-1]
            chart.dot(x, y, colour(row["uav"]), f"UAV {row['uav']}: {row['end']}")
            if row["end"] == "lost":
                chart.text(x, y + size_m / 45, f"UAV {row['uav']} lost")
    for one in summary["closest_passes"][: summary["separation_breaches"]]:
        title = f"UAVs {one['uav_a']} and {one['uav_b']}: {one['distance_m']:.1f} m"
        chart.dot(one["east_m"], one["north_m"], ALERT, title, radius=6)
    chart.dot(0, 0, "currentColor", "Base", radius=5)
    entries = [("base", "currentColor"), *((f"UAV {n}", colour(n)) for n in flight.tracks)]
    breaches = [("pass under the limit", ALERT)] if summary["separation_breaches"] else []
    return chart.svg() + legend(entries + breaches + ground)


def _draw_site(chart: Chart, site: Site, legacy: Legacy) -> None:
    def draw(shapes: list[BaseGeometry], style: str, title: str) -> None:
        for part in shapely.get_parts(shapes or shapely.Polygon()):
            rings = [list(ring.coords) for ring in shapely.get_rings(part)]
            chart.area(rings, style, title)

    draw([site.area], "site", "")
    if len(site.grid) <= _MOST_CELLS:
        for cell, centre_m in enumerate(site.centres_m):
            chart.area([(centre_m + _CORNERS * site.spacing_m).tolist()], "cell", f"Cell {cell}")
            if len(site.grid) <= _MOST_NUMBERED_CELLS:
                chart.text(centre_m[0], centre_m[1] + 0.36 * site.spacing_m, str(cell))
    draw([cells_shape(site, legacy.searched)], "searched", "Searched")
    draw([*site.no_fly, *legacy.zones.values()], "no-fly", "No-fly zone")


def _draw_relief(chart: Chart, relief: Relief, site: Site, shown: shapely.Polygon) -> int:
    """Gives the interval. Each height is written once, on its longest line that has room."""
    interval_m, lines = contours(relief, site.frame.altitude_amsl_m)
    parts = [
        (part, line.amsl_m)
        for line in lines
        for part in shapely.get_parts(shapely.LineString(line.points_m).intersection(shown))
        if part.length
    ]
    labels_m: dict[int, list[float]] = {}
    for part, amsl_m in sorted(parts, key=lambda each: -each[0].length):
        points_m = shapely.get_coordinates(part).tolist()
        at_m = points_m[len(points_m) // 2]
        free = all(math.dist(at_m, other_m) > shown.length / 60 for other_m in labels_m.values())
        if labelled := free and amsl_m not in labels_m:
            labels_m[amsl_m] = at_m
        chart.contour(points_m, str(amsl_m), labelled)
    return interval_m


def _thinned(points: Floats, tolerance: float) -> list[list[float]]:
    line = shapely.LineString(points).simplify(tolerance, preserve_topology=False)
    return list(shapely.get_coordinates(line).tolist())


def _end_s(summary: Summary) -> float:
    return float(summary["start_s"] + summary["duration_s"])


def _time_axis(summary: Summary) -> Axis:
    return Axis(_TIME, summary["start_s"], _end_s(summary), is_time=True)


def served_chart(summaries: Mapping[str, Summary]) -> str:
    """Clients served over time, for one flight or several."""
    flights = {name: s for name, s in summaries.items() if s["served_over_time"]}
    if not flights:
        return ""
    most = max(max(s["clients_total"] or 0, s["clients_served"], 1) for s in flights.values())
    time = Axis(
        _TIME,
        min(s["start_s"] for s in flights.values()),
        max(map(_end_s, flights.values())),
        is_time=True,
    )
    chart = Chart("Clients served over time", time, Axis("clients served", 0, most, whole=True))
    for number, (name, summary) in enumerate(flights.items(), 1):
        points = [*summary["served_over_time"], [_end_s(summary), summary["clients_served"]]]
        stairs = [p for (a_s, n), (b_s, _) in pairwise(points) for p in ((a_s, n), (b_s, n))]
        chart.line(stairs, colour(number), name)
        if (at_s := summary["time_to_95_s"]) is not None:
            served = next(n for time_s, n in points if time_s >= at_s)
            chart.dot(at_s, served, colour(number), f"95% served at {clock(at_s)}")
    names = [(name, colour(number)) for number, name in enumerate(flights, 1)]
    return chart.svg() + (legend(names) if len(summaries) > 1 else "")


def link_chart(flight: Flight, summary: Summary) -> str:
    """A lane for each UAV: when it flew, and when it had no link."""
    if not flight.tracks:
        return ""
    lanes = Axis("UAV", min(flight.tracks) - 0.6, max(flight.tracks) + 0.6, whole=True)
    chart = Chart("Time in the air, and outages", _time_axis(summary), lanes, height=270)
    for uav, track in flight.tracks.items():
        for span_s in track.times_s[runs(track.flown)] - flight.origin_s:
            chart.bar(span_s, (uav - 0.3, uav + 0.3), MUTED, f"UAV {uav} airborne")
    for row in summary["per_uav"]:
        for start_s, end_s in row["unlinked_spans_s"]:
            title = f"UAV {row['uav']} unlinked from {clock(start_s)} to {clock(end_s)}"
            chart.bar((start_s, end_s), (row["uav"] - 0.4, row["uav"] + 0.4), ALERT, title)
    for event in summary["events"]:
        if event["kind"] in ("fault", "command"):
            title = f"{clock(event['time_s'])}: {event['text']}"
            chart.dot(event["time_s"], event["uav"] or lanes.high, colour(1), title)
    keys = [("airborne", MUTED), ("out of range or silent", ALERT), ("fault or command", colour(1))]
    return chart.svg() + legend(keys)


def height_chart(flight: Flight, summary: Summary) -> str:
    """Each UAV's height over the ground, between the limits that the mission sets."""
    if summary["max_height_m"] is None:
        return ""
    limits_m = {}
    if scenario := flight.scenario:
        keys = scenario.mission.site
        limits_m = {"Ceiling": keys.ceiling_m}
        limits_m |= {"Clearance": keys.clearance_m} if scenario.relief else {}
    time, top_m = _time_axis(summary), 1.08 * max(1, summary["max_height_m"], *limits_m.values())
    up = Axis("over the ground (m)", min(0, summary["min_height_m"] or 0), top_m)
    chart = Chart("Height over the ground", time, up, height=270)
    for uav, track in flight.tracks.items():
        times_s = (track.times_s - flight.origin_s).clip(time.low, time.high)
        points = np.column_stack([times_s, track.heights_m.clip(up.low, up.high)])
        for start, end in runs(track.flown):
            chart.line(_thinned(points[start : end + 1], 0.3), colour(uav), f"UAV {uav}")
    for name, limit_m in limits_m.items():
        chart.line([(time.low, limit_m), (time.high, limit_m)], ALERT, f"{name}: {limit_m:g} m")
    entries = [(f"UAV {uav}", colour(uav)) for uav in flight.tracks]
    limits = [(" and ".join(limits_m).lower(), ALERT)] if limits_m else []
    return chart.svg() + legend(entries + limits)


def energy_chart(summary: Summary) -> str:
    rows = [row for row in summary["per_uav"] if row["energy_wh"] is not None]
    if not rows:
        return ""
    most_wh = max(max(row["energy_wh"], row["battery_used_wh"] or 0, 0.1) for row in rows)
    uavs = Axis("UAV", rows[0]["uav"] - 0.6, rows[-1]["uav"] + 0.6, whole=True)
    chart = Chart("Energy of each UAV", uavs, Axis("energy (Wh)", 0, 1.05 * most_wh))
    for row in rows:
        uav, hover_wh, used_wh = row["uav"], row["hover_wh"], row["battery_used_wh"]
        left, flown = (uav - 0.38, uav), f"Flight: {row['flight_wh']:.1f} Wh"
        chart.bar(left, (0, hover_wh), colour(1), f"Hover: {hover_wh:.1f} Wh")
        chart.bar(left, (hover_wh, row["energy_wh"]), colour(5), flown)
        if used_wh is not None:
            chart.bar((uav + 0.03, uav + 0.38), (0, used_wh), colour(2), f"{used_wh:.1f} Wh")
    names = [("hover", colour(1)), ("flight", colour(5)), ("reported by the battery", colour(2))]
    return chart.svg() + legend(names)


def battery_chart(flight: Flight, summary: Summary) -> str:
    time = _time_axis(summary)
    chart = Chart("Reported battery", time, Axis("battery (%)", 0, 100))
    packs = [
        (n, p) for n, rows in flight.batteries.items() for p in batteries_of(rows) if len(p) > 1
    ]
    for uav, pack in packs:
        points = np.column_stack(
            [(pack[:, 0] - flight.origin_s).clip(time.low, time.high), 100 * pack[:, 1]]
        )
        chart.line(_thinned(points, 0.3), colour(uav), f"UAV {uav}")
    reserve = 100 * flight.fleet.reserve_fraction
    chart.line([(time.low, reserve), (time.high, reserve)], ALERT, "Reserve")
    return chart.svg() + legend([("reserve", ALERT)]) if packs else ""


def planning_chart(flight: Flight, summary: Summary) -> str:
    made = [d for d in flight.decisions if math.isfinite(d.planning_s)]
    if not made:
        return ""
    longest_ms = max(1e3 * max(decision.planning_s for decision in made), 0.1)
    axis = Axis("planning (ms of wall time)", 0, 1.1 * longest_ms)
    chart = Chart("Planning times", _time_axis(summary), axis)
    for decision in made:
        time_ms = 1e3 * decision.planning_s
        title = f"After slot {decision.observation.slot}: {time_ms:.1f} ms"
        chart.dot(decision.stamp_s - flight.origin_s, time_ms, colour(1), title)
    return chart.svg()
