"""Can this fleet do this job? The figures, and the answer."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from uav_deploy_ros.forecast import expectation
from uav_deploy_ros.forecast.search import WholeSearch, unsearched
from uav_deploy_ros.importers.account import Account
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission import whereabouts
from uav_deploy_ros.mission.checks import reasons_to_stay_down
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.simulation.people.population import Population, total_clients
from uav_deploy_ros.simulation.swarm.forecast import forecast

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Appraisal:
    """What `check` prints."""

    result: dict[str, Any]
    """As JSON."""
    rows: tuple[tuple[str, str], ...]
    answer: str


def assess(scenario: Scenario, budget_s: float, account: Account | None = None) -> Appraisal:
    """With no budget, nothing is rehearsed."""
    mission, site = scenario.mission, scenario.site
    own, counts = kind_of(mission).assess(scenario), Population(scenario).counts()
    shortfalls, rows = list(reasons_to_stay_down(scenario)), list(own.rows)
    expected = forecast(scenario, budget_s) if budget_s and not shortfalls else None
    shortfalls += own.shortfalls
    if expected:
        shortfalls += expectation.shortfalls(scenario, expected)
        rows += expectation.rows(expected, own.least_s)
    search = None
    if expected and mission.clients.are_searched_for and kind_of(mission).on_grid:
        shortfalls += unsearched(scenario, expected)
        if search := WholeSearch.of(scenario, expected):
            shortfalls += search.shortfalls(scenario, expected)
            rows.append(("search", search.in_words(expected)))
    doubt = expectation.doubt(scenario, expected)
    if left_out := mission.clients.left_out:
        shortfalls.insert(0, f"{left_out:,} of the file's clients are in no cell")
    tracks, where = mission.clients.tracks, whereabouts.in_words(site.frame)
    result = {
        "format_version": FORMAT_VERSION,
        "feasible": False if shortfalls else (not doubt or None),
        "shortfalls": shortfalls,
        "warnings": list(scenario.warnings),
        "base": mission.site.base.model_dump(),
        "area_m2": round(site.area.area),
        "no_fly_zones": len(site.no_fly),
        "cells": len(site.grid),
        "cell_spacing_m": site.spacing_m,
        "height_m": scenario.height_m,
        "link_range_m": scenario.world.clear_range_m,
        "uavs": mission.fleet.uavs,
        "clients": total_clients(scenario),
        "client_cells": {int(cell): int(counts[cell]) for cell in np.flatnonzero(counts)},
        "clients_left_out": left_out,
        "track_slots": max(map(len, tracks)) if tracks else 0,
        "where": where,
        "expected": asdict(expected) if expected else None,
        "search": search and asdict(search),
        **asdict(account or Account()),
    }
    base = "base", f"latitude {site.frame.latitude}, longitude {site.frame.longitude}"
    if scenario.relief:
        base = "base", f"{base[1]}, {site.frame.altitude_amsl_m:g} m above sea level"
    answer = doubt or "Yes: this fleet can do this job."
    if shortfalls:
        answer = f"Not all of it: {'; '.join(shortfalls)}."
    return Appraisal(result | own.facts, (base, ("where", where), *rows), answer)
