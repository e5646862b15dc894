"""A view as the JSON of `GET /api/state`. Unknown numbers are null, and places are in `map`."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from enum import Enum
from functools import lru_cache
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.ground import effects
from uav_deploy_ros.ground.activity import activity_of, mode_in_words, place_of
from uav_deploy_ros.ground.alerts import alerts
from uav_deploy_ros.ground.commands import swarm_offers, uav_offers, urgent_cells
from uav_deploy_ros.ground.headline import headline
from uav_deploy_ros.ground.valley import profiles, relief_json
from uav_deploy_ros.ground.view import THIN_MARGIN_DB, SwarmView
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.incident import AddedPlace
from uav_deploy_ros.mission.places import peopled
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.aircraft import Aircraft
from uav_deploy_ros.model.swarm import Event, Link, Phase, Status
from uav_deploy_ros.model.vehicle import Mode, Readiness
from uav_deploy_ros.model.wind import wind_in_words

FORMAT_VERSION = 1
Json = dict[str, Any]


def snapshot(view: SwarmView, stale: bool = False) -> Json:
    """Everything that a page shows. `stale` says that the planner has gone silent."""
    status = view.status or Status(view.now_s)
    links, (what, then) = view.links, headline(view)
    ended_s = status.since_s if status.phase is Phase.DONE else None
    return {
        "format_version": FORMAT_VERSION,
        "time_s": round(ended_s or view.now_s, 2),
        "stale": stale and status.phase is not Phase.DONE,
        "phase": _word(status.phase) if view.status else None,
        "outcome": _word(status.outcome),
        "headline": what,
        "next": then,
        "origin_s": _number(status.origin_s, 2),
        "wind": _wind(view),
        "slot": status.slot,
        "clients_served": status.clients_served,
        "clients_total": status.clients_total if status.clients_total >= 0 else None,
        "clients_left_estimate": _number(status.clients_left_estimate, 0),
        "searched_fraction": _searched_fraction(view),
        "spare_batteries": status.spare_batteries,
        "alerts": [{"level": _word(a.level), "text": a.text, "uav": a.uav} for a in alerts(view)],
        "offers": swarm_offers(view),
        "preflight": [
            {"name": c.name, "uav": c.uav, "readiness": _word(c.readiness), "text": c.text}
            for c in sorted(view.preflight, key=lambda c: _URGENCY[c.readiness])
        ],
        "uavs": [_uav(view, uav, links.get(uav)) for uav in view.uavs],
        "trails_m": {
            str(uav): [[round(x), round(y)] for x, y in view.trail_m(uav)] for uav in view.uavs
        },
        "profiles": profiles(view),
        "aircraft": list(map(_aircraft, view.aircraft)),
        "cells": _cells(view),
        "zones": [{"zone": n, "rings_m": _rings(zone)} for n, zone in view.zones.items()],
        "places": _places(view),
        "served": [[round(time_s, 1), count] for time_s, count in view.served],
        "commands": [_report(report) for report in effects.reports(view)],
        "events": [event_json(event) for event in sorted(view.events, key=lambda e: e.stamp_s)],
        "site": _site(view.scenario) if view.scenario else None,
    }


def event_json(event: Event) -> Json:
    return {
        "time_s": round(event.stamp_s, 2),
        "kind": event.kind,
        "level": _word(event.level),
        "uav": event.uav,
        "text": event.text,
    }


_URGENCY = {Readiness.BLOCKED: 0, Readiness.WAITING: 1, Readiness.READY: 2}


def _word(member: Enum) -> str:
    return member.name.lower()


def _number(value: float, digits: int = 1) -> float | None:
    return round(value, digits) + 0.0 if math.isfinite(value) else None


def _place(values: Iterable[float]) -> list[float] | None:
    place = [round(value, 1) for value in values]
    return place if math.isfinite(sum(place)) else None


def _wind(view: SwarmView) -> Json | None:
    """Its speed and bearing are null while nothing is known of it."""
    if view.scenario is None or view.status is None:
        return None
    (east, north, _), known = view.status.wind_mps, view.status.wind_known
    limit_mps = view.scenario.mission.fleet.max_wind_mps
    wind = wind_in_words((east, north)) if known else "not known"
    return {
        "speed_mps": round(math.hypot(east, north), 1) if known else None,
        "from_deg": round(math.degrees(math.atan2(-east, -north))) % 360 if known else None,
        "limit_mps": limit_mps,
        "text": f"Wind {wind}, limit {limit_mps:g} m/s",
    }


def _uav(view: SwarmView, uav: int, link: Link | None) -> Json:
    state, member = view.state(uav), view.member(uav)
    hop, now = link if link and link.parent >= 0 else None, activity_of(view, uav)
    return {
        "uav": uav,
        "place": place_of(view, uav),
        "doing": now.what,
        "why": now.why,
        "next": now.next,
        "reason": _word(member.reason),
        "mode_text": mode_in_words(view, uav),
        "duty": _word(member.duty) if uav in view.members else None,
        "mode": _word(state.mode),
        "control": _word(state.control),
        "armed": state.armed if uav in view.states else None,
        "in_air": state.in_air if uav in view.states else None,
        "action": _word(state.action),
        "action_stamp_s": _number(state.action_stamp_s, 4),
        "progress": _word(state.progress),
        "position_m": _place(state.position_m),
        "height_m": _number(view.height_m(uav)),
        "velocity_mps": _place(state.velocity_mps),
        "speed_mps": _number(math.hypot(*state.velocity_mps)),
        "goal_m": _place(state.goal_m),
        "way_home_m": _way_home(view, uav),
        "expected_m": _place(member.expected_m),
        "due_s": _number(member.due_s),
        "pad_m": _place(member.pad_m),
        "cell": member.cell if member.cell >= 0 and view.on_grid else None,
        "battery_fraction": _number(state.battery_fraction, 3),
        "time_left_s": _number(member.time_left_s, 0),
        "parent": hop.parent if hop else None,
        "margin_db": _number(hop.margin_db) if hop else None,
        "linked": hop.linked if hop else None,
        "age_s": _number(view.age_s(uav)),
        "fresh": state.is_fresh(view.now_s),
        "offers": uav_offers(view, uav),
    }


def _way_home(view: SwarmView, uav: int) -> list[list[float] | None]:
    """Of a UAV that has fallen silent in the air, is on its own return, or is a ferry."""
    state, way = view.state(uav), view.ways.get(uav)
    if way and way.stay_s and state.in_air:
        return list(map(_place, way.waypoints_m))
    silent = not state.is_heard(view.now_s) and state.mode is not Mode.LAND
    if not (way and state.in_air and (silent or state.mode is Mode.RETURN)):
        return []
    return list(filter(None, map(_place, way.rest_m(state.position_m))))


def _aircraft(aircraft: Aircraft) -> Json:
    return {
        "name": aircraft.name,
        "place_m": _place(aircraft.position_m[:2]),
        "height_m": _number(aircraft.position_m[2], 0),
        "height_error_m": _number(aircraft.height_error_m, 0),
        "velocity_mps": _place(aircraft.velocity_mps),
        "age_s": _number(aircraft.age_s),
        "close_in_s": _number(aircraft.close_in_s, 0),
    }


def _cells(view: SwarmView) -> Json | None:
    """Lists by cell number. `waiting` is null where no UAV hears the cell now."""
    if view.scenario is None or not view.on_grid:
        return None
    cells = range(len(view.scenario.site.grid))
    rows = {row.cell: row for row in view.cells.rows}
    heard = {cell for cell, row in rows.items() if math.isfinite(row.age_s) or row.searched}
    waiting, expected = view.waiting, view.expected
    return {
        "waiting": [waiting.get(cell) for cell in cells],
        "expected": [_number(expected.get(cell, math.nan)) for cell in cells],
        "seen": [cell in heard for cell in cells],
        "searched": [cell in rows and rows[cell].searched for cell in cells],
        "served": [rows[cell].served if cell in rows else 0 for cell in cells],
        "urgent": urgent_cells(view),
    }


def _searched_fraction(view: SwarmView) -> float | None:
    """Null unless the mission is a search."""
    scenario = view.scenario
    if scenario is None or not (view.on_grid and scenario.mission.clients.are_searched_for):
        return None
    return round(sum(row.searched for row in view.cells.rows) / len(scenario.site.grid), 4)


def _places(view: SwarmView) -> list[Json]:
    """Those that have a name."""
    if view.scenario is None or not (view.places or view.scenario.mission.clients.places):
        return []
    served = tuple((row.cell, row.served) for row in view.cells.rows if row.served)
    return _named_places(view.scenario, view.places, served)


@lru_cache(maxsize=1)
def _named_places(
    scenario: Scenario, added: tuple[AddedPlace, ...], served: tuple[tuple[int, int], ...]
) -> list[Json]:
    origins = ("added", "listed") if scenario.mission.clients.places else ("added",)
    return [
        {key: getattr(place, key) for key in ("name", "people", "served", "cell", "origin")}
        | {"position_m": [round(place.east_m), round(place.north_m)]}
        for place in peopled(scenario, added, dict(served), {})
        if place.origin in origins
    ]


def _report(report: effects.Report) -> Json:
    return {
        "time_s": round(report.event.stamp_s, 2),
        **asdict(report.command),
        "title": report.title,
        "accepted": report.accepted,
        "text": report.event.text,
        "effects": [vars(effect) for effect in report.effects],
    }


def _rings(area: BaseGeometry) -> list[list[list[float]]]:
    rings = shapely.get_rings(shapely.get_parts(area))
    return [shapely.get_coordinates(ring).round(1).tolist() for ring in rings]


@lru_cache(maxsize=1)
def _site(scenario: Scenario) -> Json:
    site, mission = scenario.site, scenario.mission
    centres_m = site.grid.centres * site.spacing_m
    plan = kind_of(mission).marks(scenario)
    return {
        "base": asdict(site.frame),
        "spacing_m": site.spacing_m,
        "height_m": scenario.height_m,
        "link_range_m": scenario.world.clear_range_m,
        "thin_margin_db": THIN_MARGIN_DB,
        "capacity": mission.planner.capacity,
        "reserve_fraction": mission.fleet.reserve_fraction,
        "centres_m": [] if plan else centres_m.round(1).tolist(),
        "stations_m": plan.stations_m.round(1).tolist() if plan else [],
        "users_m": plan.users_m.round().tolist() if plan else [],
        "area_m": _rings(site.area),
        "no_fly_m": [_rings(zone) for zone in site.no_fly],
        "relief": scenario.relief and relief_json(scenario.relief, site.frame.altitude_amsl_m),
    }
