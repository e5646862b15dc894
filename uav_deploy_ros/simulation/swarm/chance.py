"""Seeded drills: small missions of every kind, with faults and commands at awkward times."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from uav_deploy_ros.flight.fleet.uav import Response
from uav_deploy_ros.mission.file.schema import SWARM_FAULTS, Base, Fault
from uav_deploy_ros.model.swarm import Duty, Phase
from uav_deploy_ros.simulation.hills import invented_terrain
from uav_deploy_ros.simulation.swarm.drill import RESTARTS, Act, Drill, act
from uav_deploy_ros.simulation.swarm.swarm import DeskSwarm

_KINDS = {
    "link_loss": 5,
    "uplink_loss": 2,
    "downlink_loss": 2,
    "gps_loss": 5,
    "pilot": 4,
    "crash": 2,
    "stuck": 2,
    "low_battery": 3,
    "bad_link": 3,
    "gps_warning": 1,
    "no_arm": 1,
    "wind": 3,
}
_FEW_UAVS = 7
_COMMANDS = {
    "hold": 3,
    "return": 4,
    "land": 2,
    "rejoin": 1,
    "restart_planner": 1,
    "restart_bridge": 1,
}
_MOMENTS: dict[str, tuple[Callable[[DeskSwarm], object], float]] = {
    "takeoff": (lambda swarm: swarm.coordinator.roster.on(Duty.LAUNCHING), 35.0),
    "work": (lambda swarm: swarm.status.phase in (Phase.TRANSIT, Phase.SERVING), 70.0),
    "homing": (
        lambda swarm: any(u.response is Response.LEAVE for u in swarm.coordinator.roster.uavs),
        25.0,
    ),
    "leaving": (lambda swarm: swarm.status.phase in (Phase.RETURNING, Phase.SWAPPING), 30.0),
    "landing": (lambda swarm: swarm.coordinator.roster.on(Duty.LANDING), 35.0),
    "swap": (lambda swarm: swarm.coordinator.roster.on(Duty.AWAITING_BATTERY), 60.0),
}
"""What begins each moment of a flight, and for how long after that a mishap may come."""


@dataclass
class _Mishap:
    moment: str
    after_s: float
    what: dict[str, Any] | tuple[str, Any]


def fly_by_chance(seed: int) -> tuple[Drill, DeskSwarm]:
    """Mishaps are timed from the flight's own moments. The drill has the times that came out."""
    rng = random.Random(seed)
    mission = _with_ferries(random.Random(f"ferry {seed}"), _mission(rng))
    drill = Drill(mission | {"seed": seed})
    waiting = _mishaps(rng, drill.mission["fleet"]) + _flypasts(random.Random(f"sky {seed}"))
    waiting += _changes(random.Random(f"changes {seed}"), "plan" not in drill.mission)
    if mission["fleet"].get("ferry"):  # A trip is one long moment.
        later_s = random.Random(f"later {seed}").uniform(0, 200)
        for mishap in waiting:
            if mishap.moment in ("work", "homing", "leaving"):
                mishap.moment, mishap.after_s = "work", mishap.after_s + later_s
    cells = random.Random(f"cells {seed}")
    for fault in (each.what for each in waiting if isinstance(each.what, dict)):
        if fault["kind"] == "low_battery":  # A cell of the pack may fail.
            fault |= cells.choice(({}, {"to_fraction": 0.09}, {"to_fraction": 0.12}))
    began_s: dict[str, float] = {}
    faults: list[dict[str, Any]] = []
    acts: list[Act] = []

    def each_step(swarm: DeskSwarm) -> None:
        for moment in {mishap.moment for mishap in waiting} - began_s.keys():
            if _MOMENTS[moment][0](swarm):
                began_s[moment] = swarm.now_s
        for mishap in list(waiting):
            if swarm.now_s < began_s.get(mishap.moment, math.inf) + mishap.after_s:
                continue
            waiting.remove(mishap)
            if isinstance(mishap.what, dict):
                faults.append({"at_s": swarm.now_s + 0.5, **mishap.what})
                swarm.fleet.inject(Fault(**faults[-1]))
            else:
                acts.append((swarm.now_s, *mishap.what))
                act(swarm, *mishap.what)

    swarm = drill.fly(each_step)
    return replace(drill, faults=tuple(faults), acts=tuple(acts)), swarm


def _mishaps(rng: random.Random, fleet: dict[str, Any]) -> list[_Mishap]:
    moments = [*_MOMENTS][: None if "swap_time_s" in fleet else -1]
    mishaps: list[_Mishap] = []

    def timed(what: dict[str, Any] | tuple[str, int]) -> _Mishap:
        """Half of them come on the heels of another."""
        if mishaps and rng.random() < 0.5:
            before = rng.choice(mishaps)
            return _Mishap(before.moment, before.after_s + rng.uniform(0, 12), what)
        moment = rng.choice(moments)
        return _Mishap(moment, rng.uniform(0, _MOMENTS[moment][1]), what)

    def then(delay_s: float, name: str, uav: int = 0) -> None:
        mishaps.append(_Mishap(mishaps[-1].moment, mishaps[-1].after_s + delay_s, (name, uav)))

    for _ in range(rng.randint(1, 4)):
        mishaps.append(timed(fault := _fault(rng, fleet["uavs"])))
        if fault["kind"] == "pilot" and "duration_s" in fault and rng.random() < 0.7:
            then(fault["duration_s"] + rng.uniform(6, 40), "rejoin", fault["uav"])
    if rng.random() < (0.6 if fleet["uavs"] > _FEW_UAVS else 0.15):  # The laptop's radio fails.
        first = timed({"kind": "link_loss"} | rng.choice(({}, {}, {"duration_s": 40})))
        assert isinstance(first.what, dict)
        mishaps += [replace(first, what=first.what | {"uav": n + 1}) for n in range(fleet["uavs"])]
    if rng.random() < 0.2:
        mishaps.append(_Mishap("takeoff", 0.0, ("plans_take", rng.choice((1, 3, 8)))))
    for _ in range(rng.choice((0, 1, 1, 2))):
        name = _weighted(rng, _COMMANDS)
        for_one = name in ("rejoin", RESTARTS[1]) or (
            name in ("return", "land") and rng.random() < 0.6
        )
        mishaps.append(timed((name, rng.randint(1, fleet["uavs"]) if for_one else 0)))
        if name == "hold":
            then(rng.uniform(2, 90), rng.choice(("resume", "resume", "return")))
    return mishaps


def _flypasts(rng: random.Random) -> list[_Mishap]:
    """In one flight of five, low enough to bring the swarm lower, or to land it."""
    moment = rng.choice(("takeoff", "takeoff", "work", "work", "leaving"))
    aircraft = {
        "kind": "aircraft",
        "height_m": rng.choice((35, 50, 65, 65, 75)),
        "speed_mps": rng.choice((25, 40, 50)),
        "from_deg": rng.randrange(360),
    }
    return [_Mishap(moment, rng.uniform(0, _MOMENTS[moment][1]), aircraft)] * (rng.random() < 0.2)


def _changes(rng: random.Random, resumable: bool) -> list[_Mishap]:
    """What an incident brings: zones, some soon lifted, further places, and a laptop that dies."""

    def timed(name: str, what: Any) -> _Mishap:
        moment = rng.choice(("takeoff", "work", "work", "work", "leaving"))
        return _Mishap(moment, rng.uniform(0, _MOMENTS[moment][1]), (name, what))

    def spot_m() -> list[int]:
        return [rng.randint(-140, 140), rng.randint(-120, 120)]

    changes = [timed("avoid", [*spot_m(), rng.choice((40, 80, 140))])] * (rng.random() < 0.25)
    if changes and rng.random() < 0.5:
        changes.append(replace(changes[0], what=("lift", 1)))
        changes[1].after_s += rng.uniform(3, 80)
    changes += [timed("place", spot_m())] * (rng.random() < 0.15)
    crashes = resumable and rng.random() < 0.1
    return changes + [timed("crash_laptop", rng.choice((4, 15, 30, 60)))] * crashes


def _fault(rng: random.Random, uavs: int) -> dict[str, Any]:
    fault: dict[str, Any] = {"kind": (kind := _weighted(rng, _KINDS))}
    if kind == "wind":
        fault |= _wind(rng)
    elif kind not in SWARM_FAULTS or rng.random() < 0.4:
        fault["uav"] = rng.randint(1, uavs)
    if kind == "bad_link":
        fault["loss"] = rng.choice((0.1, 0.2, 0.3, 0.3, 0.5, 0.9))
        fault["delay_s"] = rng.choice((0.0, 0.2, 0.5, 1.0))
    if kind not in ("crash", "low_battery") and rng.random() < 0.7:
        fault["duration_s"] = rng.choice((3, 6, 8, 12, 20, 30, 45, 70))
    return fault


def _wind(rng: random.Random) -> dict[str, Any]:
    return {"speed_mps": rng.choice((4, 8, 10, 11)), "from_deg": rng.randrange(360)}


def _mission(rng: random.Random) -> dict[str, Any]:
    mission: dict[str, Any] = (_crowd if rng.random() < 0.03 else rng.choice(_MISSIONS))(rng)
    fleet = mission["fleet"] | {"gps_error_m": rng.choice((0.0, 0.0, 0.5, 1.0))}
    limit_s = mission.get("end", {}).get("time_limit_s") or rng.choice((80, 120, 160))
    fleet["battery_wh"] = rng.choice((60, 60, 60, 150))
    if "plan" not in mission and "terrain" not in mission["site"] and rng.random() < 0.3:
        terrain = invented_terrain(rng.randrange(1000), 700, rng.choice((0.2, 0.4, 0.8)))
        mission["site"] |= {"terrain": terrain}
        fleet["height_m"] = rng.choice((20, 40))
    level = not {"terrain", "area"} & mission.get("site", {}).keys()
    fleet["firmware"] = rng.choice(("v1.15", "v1.16", "v1.18", *["v1.14"] * level))
    if "plan" not in mission and rng.random() < 0.15:
        mission["radio"] = {"command": "mesh"}
    if rng.random() < 0.2:
        mission["site"] = mission.get("site", {}) | {"wind": _wind(rng)}
    fleet["reports_wind"] = rng.random() < 0.3
    if rng.random() < 0.2 and fleet["uavs"] <= _FEW_UAVS:
        fleet |= {"battery_wh": rng.choice((24, 28)), "swap_time_s": 20}
        mission["clients"] = mission.get("clients", {}) | (
            {"count": 300} if "count" in mission.get("clients", {}) else {}
        )
        limit_s = 380
    return mission | {"fleet": fleet, "end": mission.get("end", {}) | {"time_limit_s": limit_s}}


def _with_ferries(rng: random.Random, mission: dict[str, Any]) -> dict[str, Any]:
    """In half of the valleys, the hamlets are at the edge and beyond a short chain."""
    if "cells" not in mission.get("clients", {}) or rng.random() < 0.5:
        return mission
    edge = [cell for cell in range(81) if {*divmod(cell, 9)} & {0, 8}]
    cells = {cell: rng.randint(1, 6) for cell in rng.sample(edge, 3)}
    fleet = {"uavs": rng.randint(1, 3), "link_range_m": 160, "firmware": "v1.16", "ferry": True}
    return mission | {
        "fleet": mission["fleet"] | fleet,
        "radio": rng.choice(({"command": "mesh"}, {"command_budget_db": 84}, {})),
        "clients": mission["clients"] | {"cells": cells},
        "end": {"time_limit_s": rng.choice((160, 320, 480))},
    }


def _grid(rng: random.Random) -> dict[str, Any]:
    side, spacing_m = rng.choice((3, 3, 4, 5)), rng.choice((60, 100, 100))
    name = rng.choice(("tours", "tours", "tours", "belief", "adjacent", "epsilon-greedy"))
    known = rng.random() < 0.5 if name == "tours" else name != "belief"
    return {
        "site": {"rows": side, "columns": side, "cell_spacing_m": spacing_m},
        "fleet": {
            "uavs": rng.choice((2, 3, 3, 4, 4, 5, 7)),
            "height_m": 40,
            "link_range_m": rng.choice((1.5, 1.5, 4.0)) * spacing_m + 10,
        },
        "clients": {"count": rng.choice((15, 40)), "known": known},
        "planner": {"name": name, "stacking": name == "belief" and rng.random() < 0.3},
    }


def _crowd(rng: random.Random) -> dict[str, Any]:
    uavs = rng.choice((10, 14, 20, 30))
    return {
        "site": {"rows": 9, "columns": 9, "cell_spacing_m": 100},
        "fleet": {"uavs": uavs, "height_m": 40, "link_range_m": rng.choice((400, 994))},
        "clients": {"count": 40 * uavs},
    }


def _area(rng: random.Random) -> dict[str, Any]:
    """A square with a no-fly zone between the base and its far side, or a bay from its edge."""

    def ring(west: float, south: float, east: float, north: float) -> list[list[float]]:
        corners_m = [(west, south), (east, south), (east, north), (west, north)]
        return list(Base().frame.unproject(corners_m).round(7).tolist())

    west_m = rng.randint(70, 110)
    zone = ring(west_m, rng.choice((-40, -40, -200)), 170, 50)
    area = {"include": [ring(-90, -150, 330, 150)], "exclude": [zone]}
    mission = _grid(rng)
    fleet = {"uavs": rng.randint(3, 5), "height_m": 40, "link_range_m": rng.choice((160, 994))}
    return mission | {"site": {"area": area, "cell_spacing_m": 100}, "fleet": fleet}


def _valley(rng: random.Random) -> dict[str, Any]:
    """A few hamlets among hills, with links long enough that the ground is what cuts them."""
    cells = {cell: rng.randint(1, 6) for cell in rng.sample(range(81), 3)}
    terrain = invented_terrain(rng.randrange(1000), 700, rng.choice((0.3, 0.5, 0.8)))
    source = rng.choice(("phones", "phones", "simulated"))
    return {
        "site": {"rows": 9, "columns": 9, "cell_spacing_m": 100, "terrain": terrain},
        "fleet": {"uavs": rng.randint(2, 5), "link_range_m": rng.choice((260, 500, 994))},
        "clients": {"source": source, "cells": cells, "known": True, "move_probability": 0},
        "end": {"time_limit_s": rng.choice((160, 240, 320))},
    }


def _phones(rng: random.Random) -> dict[str, Any]:
    mission = _grid(rng)
    return mission | {"clients": mission["clients"] | {"source": "phones"}, "planner": {}}


def _cover(rng: random.Random) -> dict[str, Any]:
    places = _chain(rng, rng.randint(2, 4))
    plan = _plan("cover", places) | {"radius_m": 60, "safety_m": 23, "link_m": 150}
    plan |= {"uavs": places, "users": len(places), "covered": len(places)}
    fleet = {"uavs": len(places), "link_range_m": 170}
    return {"plan": plan, "fleet": fleet, "end": {"hold_s": 300}}


def _hover(rng: random.Random) -> dict[str, Any]:
    places = _chain(rng, rng.randint(1, 3))
    plan = _plan("hover", places) | {"capacity": 20}
    plan |= dict.fromkeys(("energy_j", "hover_j", "transmit_j", "flight_j"), 0.0)
    plan["points"] = [place | {"stop_s": rng.randint(10, 120), "users": 1} for place in places]
    return {"plan": plan, "fleet": {"uavs": 1, "link_range_m": 600}}


_MISSIONS = (_grid, _grid, _grid, _area, _valley, _valley, _phones, _cover, _hover)


def _chain(rng: random.Random, count: int) -> list[dict[str, int]]:
    places, east_m, north_m, bearing = [], 0.0, 0.0, rng.uniform(0, math.tau)
    for _ in range(count):
        bearing, step_m = bearing + rng.uniform(-0.9, 0.9), rng.uniform(60, 110)
        east_m, north_m = east_m + step_m * math.sin(bearing), north_m + step_m * math.cos(bearing)
        places.append({"x_m": round(east_m), "y_m": round(north_m)})
    return places


def _plan(kind: str, places: list[dict[str, int]]) -> dict[str, Any]:
    users_m = [[place["x_m"], place["y_m"]] for place in places]
    head = {"format_version": 1, "kind": kind, "method": "default", "seed": 1, "height_m": 40}
    return head | {"base": {"x_m": 0, "y_m": 0}, "users_m": users_m}


def _weighted(rng: random.Random, weights: dict[str, int]) -> str:
    return rng.choices(list(weights), list(weights.values()))[0]
