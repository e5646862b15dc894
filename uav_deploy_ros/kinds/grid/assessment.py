"""Whether a fleet can serve a grid, from one rehearsal."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from uav_deploy_ros.kinds.grid.bound import least_time_s
from uav_deploy_ros.kinds.grid.planner import mission_planner
from uav_deploy_ros.kinds.grid.rehearsal import Forecast, beyond_reach, forecast, stranded_clients
from uav_deploy_ros.kinds.kind import Assessment
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model import radio
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.simulation.people.population import Population, total_clients


def assess_grid(scenario: Scenario, budget_s: float) -> Assessment:
    """With no budget, nothing is rehearsed."""
    mission_planner(scenario)
    expected = forecast(scenario, budget_s) if budget_s else None
    counts = Population(scenario).counts()
    beyond = scenario.beyond(scenario.rules.uavs) & (counts > 0)
    facts = {
        "uavs_to_reach_all": int(scenario.hops[counts > 0].max(initial=0)),
        "clients_beyond_reach": beyond_reach(scenario),
        "cells_beyond_reach": {cell: int(counts[cell]) for cell in np.flatnonzero(beyond).tolist()},
        "link_margins_db": _margins_db(scenario),
        "lower_bound_s": round(least_time_s(scenario)),
        "expected": asdict(expected) if expected else None,
    }
    rows = tuple(_rows(scenario, facts, int(np.count_nonzero(counts))))
    return Assessment(
        facts, rows, tuple(_shortfalls(scenario, expected)), _doubt(scenario, expected)
    )


def _margins_db(scenario: Scenario) -> dict[str, float]:
    keys, spacing_m, height_m = scenario.mission.radio, scenario.site.spacing_m, scenario.height_m
    world, environment = scenario.world, radio.ENVIRONMENTS[keys.environment]
    corner_m = spacing_m / math.sqrt(3)
    loss_db = radio.ground_loss_db(height_m, corner_m, keys.frequency_hz, environment)
    grid = scenario.site.grid
    first_m = grid.centres[list(grid.neighbours(grid.base))] if not world.is_level else [(1.0, 0.0)]
    over_base_m = world.aloft((0.0, 0.0), height_m)
    beside_m = world.aloft(np.multiply(first_m, spacing_m), height_m)
    margins_db = {
        "between_uavs": world.link_margin_db(over_base_m, beside_m).min(),
        "to_base": world.link_margin_db(world.antenna_m, beside_m).min(),
        "to_cell_corner": np.asarray(keys.client_budget_db - loss_db),
    }
    return {link: round(float(margin_db), 1) for link, margin_db in margins_db.items()}


def _shortfalls(scenario: Scenario, expected: Forecast | None) -> Iterator[str]:
    mission, fleet = scenario.mission, scenario.mission.fleet
    if stranded := stranded_clients(scenario):
        fix = "raise fleet.uavs" + ", or fleet.height_m" * (not scenario.world.is_level)
        yield f"{stranded:,} of the clients are beyond the chain's reach: {fix}"
    if expected is None:
        return
    if expected.out_of_range:
        yield f"fleet.battery_wh: {fleet.battery_wh:g} Wh does not last the way out and back"
    elif expected.stalled:
        served = expected.clients_served
        yield f"in rehearsal, planner {mission.planner.name} found no more after {served:,} clients"
    needed, spares = expected.batteries - fleet.uavs, fleet.spare_batteries or 0
    if needed > spares:
        yield f"it needs {needed} spare batteries, and fleet.spare_batteries is {spares}"
    limit_s = mission.end.time_limit_s
    if limit_s and expected.duration_s > limit_s:
        yield f"it takes {expected.duration_s:g} s, and end.time_limit_s is {limit_s:g}"


def _doubt(scenario: Scenario, expected: Forecast | None) -> str:
    if expected is None:
        return "The mission is valid. Time and batteries were not estimated."
    return (not expected.finished) * (
        f"The mission is valid, but the rehearsal stopped with {expected.clients_served:,} of "
        f"{total_clients(scenario):,} clients served. A larger --rehearse-s may finish it."
    )


def _rows(scenario: Scenario, facts: dict[str, Any], peopled: int) -> Iterator[tuple[str, str]]:
    site, margins_db, expected = scenario.site, facts["link_margins_db"], facts["expected"]
    zones = f", no-fly zones and holes: {len(site.no_fly)}" if site.no_fly else ""
    cells = f"{len(site.grid):,} cells {site.spacing_m:g} m apart"
    yield "site", f"{round(site.area.area) / 1e4:,.1f} ha, {cells}{zones}"
    clients = (
        f"{total_clients(scenario):,} in {counted(peopled, 'cell')}, "
        f"{facts['clients_beyond_reach']:,} beyond the chain's reach, "
        f"{scenario.mission.clients.left_out:,} left out"
    )
    yield "clients", clients
    if (cut_off := facts["cells_beyond_reach"]) and not scenario.world.is_level:
        places = site.frame.unproject(site.centres_m[list(cut_off)]).tolist()
        for (cell, count), (latitude, longitude) in zip(cut_off.items(), places, strict=True):
            yield "out of reach", f"{count:,} in cell {cell}, at {latitude:.5f}, {longitude:.5f}"
    fleet = f"{counted(len(scenario.uavs), 'UAV')} at {scenario.height_m:g} m"
    yield "fleet", f"{fleet}; the farthest client takes a chain of {facts['uavs_to_reach_all']}"
    margins = (
        f"margins {margins_db['between_uavs']:+.1f} dB between UAVs, "
        f"{margins_db['to_base']:+.1f} dB to the base, "
        f"{margins_db['to_cell_corner']:+.1f} dB to a cell's corner"
    )
    yield "links", f"range {scenario.world.clear_range_m:g} m; {margins}"
    if expected:
        about = "about" if expected["finished"] else "over"
        slots = counted(expected["slots"], "slot")
        least = f"no planner could take under {facts['lower_bound_s'] / 60:,.1f} min"
        yield "time", f"{about} {expected['duration_s'] / 60:,.0f} min and {slots}; {least}"
        energy = f"{about} {expected['energy_per_uav_wh']:,.0f} Wh for each UAV"
        yield "energy", f"{energy}; {expected['batteries']} batteries in all"
