"""Whom a fleet can reach on a grid, and with which margins."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from uav_deploy_ros.kinds.grid import reach
from uav_deploy_ros.kinds.grid.bound import least_time_s
from uav_deploy_ros.kinds.grid.checks import why_no_ferry
from uav_deploy_ros.kinds.grid.ferrying import Ferrying
from uav_deploy_ros.kinds.grid.out_of_command import out_of_command, what_would_reach
from uav_deploy_ros.kinds.grid.tours.standing import held_cells, stations_m
from uav_deploy_ros.kinds.holding import with_hold
from uav_deploy_ros.kinds.kind import Assessment
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Ints
from uav_deploy_ros.model.links import radio
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.simulation.people.population import Population, total_clients

_PLACES_LISTED, _NAMES_SHOWN = 12, 3


def assess_grid(scenario: Scenario) -> Assessment:
    mission, uavs = scenario.mission, len(scenario.uavs)
    counts, hops = Population(scenario).counts(), reach.hops(scenario)
    counts *= not mission.clients.are_unknown
    beyond, peopled = reach.beyond(scenario, uavs) & (counts > 0), np.flatnonzero(counts).tolist()
    ferried = _by_ferry(scenario, beyond, counts)
    beyond &= ~(ferried & mission.fleet.ferry)
    how = reach.why_chains(scenario, uavs) if mission.flies_tours else ""
    unheard = out_of_command(scenario, beyond)
    facts = {
        "planner": mission.planner.name,
        "planner_reason": scenario.planner_why + f"; its relays stand still, as {how}" * bool(how),
        "uavs_to_reach_all": int(hops[counts > 0].max(initial=0)),
        "uavs_by_cell": {cell: int(hops[cell]) if hops[cell] >= 0 else None for cell in peopled},
        "clients_beyond_reach": int(counts[beyond].sum()),
        "cells_beyond_reach": {cell: int(counts[cell]) for cell in np.flatnonzero(beyond).tolist()},
        "cells_out_of_command": np.flatnonzero(unheard).tolist(),
        "cells_by_ferry": np.flatnonzero(ferried).tolist(),
        "link_margins_db": _margins_db(scenario),
        "lower_bound_s": (least_s := round(least_time_s(scenario))),
    }
    shortfalls = []
    if unheard.any() and not mission.clients.move:
        cells = np.flatnonzero(unheard).tolist()
        names = dict.fromkeys(p.name for p in mission.clients.places if p.cell in cells and p.name)
        where = f", at {', '.join(islice(names, _PLACES_LISTED))}," * bool(names)
        shortfalls.append(
            f"{counts[unheard].sum():,} of the clients{where} are where a UAV would be out of "
            f"command: {what_would_reach(scenario, unheard)}"
        )
    if (beyond := beyond & ~unheard).any() and not mission.clients.move:
        fix = (
            "raise fleet.uavs"
            if (hops[beyond] > 0).all()
            else "raise site.ceiling_m, or move the base"
        )
        fix = fix if mission.flies_tours else "raise fleet.uavs, or use planner tours"
        shortfalls.append(
            f"{counts[beyond].sum():,} of the clients are beyond the chain's reach: {fix}"
        )
    if ferried.any() and not mission.fleet.ferry:
        shortfalls[-1] += f", or set fleet.ferry: true, which reaches {counts[ferried].sum():,}"
    elif mission.fleet.ferry and shortfalls:
        shortfalls[-1] += ", as no battery lasts a ferry's trip there"
    whole = Assessment(facts, tuple(_rows(scenario, facts, counts)), tuple(shortfalls), least_s)
    if not mission.end.hold_s:
        return whole
    cells = [cell for cell in held_cells(scenario) if hops[cell] >= 0]
    return with_hold(whole, scenario, stations_m(scenario, cells))


def _by_ferry(scenario: Scenario, beyond: Bools, counts: Ints) -> Bools:
    """Of the cells that no chain reaches, those that a ferry does, or would."""
    reached = np.zeros_like(beyond)
    if beyond.any() and not why_no_ferry(scenario.mission):
        ferrying, sky = Ferrying(scenario), Envelope.of(scenario)
        for cell in np.flatnonzero(beyond).tolist():
            reached[cell] = ferrying.reaches(sky, cell, int(counts[cell]))
    return reached


def place_rows(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """The fewest UAVs that each listed place takes. Of many, only those out of reach are given."""
    site, listed, hops = scenario.site, scenario.mission.clients.cells or {}, reach.hops(scenario)
    beyond, cells = reach.beyond(scenario, len(scenario.uavs)), sorted(listed, key=hops.__getitem__)
    if len(cells) > _PLACES_LISTED:
        cells = [cell for cell in cells if beyond[cell] and not scenario.world.is_level]
    unheard = out_of_command(scenario, beyond & np.isin(np.arange(len(hops)), cells))
    far = beyond & np.isin(np.arange(len(hops)), cells) & scenario.mission.fleet.ferry
    ferried = _by_ferry(scenario, far, Population(scenario).counts())
    places = site.frame.unproject(site.centres_m[cells]).tolist() if cells else []
    for cell, (latitude, longitude) in zip(cells, places, strict=True):
        lack = "the command radio does not reach it" if unheard[cell] else "no chain sees it"
        takes = f"takes {counted(int(hops[cell]), 'UAV')}" if hops[cell] >= 0 else lack
        names = (p.name for p in scenario.mission.clients.places if p.cell == cell and p.name)
        text = "".join(f"{name}, " for name in islice(names, _NAMES_SHOWN))
        text += f"{listed[cell]:,} in cell {cell}, at {latitude:.5f}, {longitude:.5f}: {takes}"
        label = "by ferry" if ferried[cell] else "out of reach" if beyond[cell] else "place"
        yield label, text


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


def _rows(scenario: Scenario, facts: dict[str, Any], counts: Ints) -> Iterator[tuple[str, str]]:
    site, margins_db, peopled = (
        scenario.site,
        facts["link_margins_db"],
        int(np.count_nonzero(counts)),
    )
    zones = f", no-fly zones and holes: {len(site.no_fly)}" if site.no_fly else ""
    cells = f"{len(site.grid):,} cells {site.spacing_m:g} m apart"
    yield "site", f"{round(site.area.area) / 1e4:,.1f} ha, {cells}{zones}"
    clients = (
        f"{total_clients(scenario):,} in {counted(peopled, 'cell')}, "
        f"{facts['clients_beyond_reach']:,} beyond the chain's reach, "
        f"{scenario.mission.clients.left_out:,} left out"
    )
    yield "clients", "to be searched for" if scenario.mission.clients.are_unknown else clients
    yield from place_rows(scenario)
    fleet = f"{counted(len(scenario.uavs), 'UAV')} at {scenario.height_m:g} m"
    chain = f"; the farthest client takes a chain of {facts['uavs_to_reach_all']}"
    yield "fleet", fleet + chain * (not scenario.mission.clients.are_unknown)
    margins = (
        f"margins {margins_db['between_uavs']:+.1f} dB between UAVs, "
        f"{margins_db['to_base']:+.1f} dB to the base, "
        f"{margins_db['to_cell_corner']:+.1f} dB to a cell's corner"
    )
    yield "links", f"range {scenario.world.clear_range_m:g} m; {margins}"
    yield "planner", f"{facts['planner']}: {facts['planner_reason']}"
