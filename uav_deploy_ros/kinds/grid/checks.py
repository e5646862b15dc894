"""What makes a mission impossible on the hex grid, and what its crew should know."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from uav_deploy_ros.kinds.grid import reach
from uav_deploy_ros.kinds.grid.out_of_command import out_of_command, what_would_reach
from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.schema import Mission, Outline
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site import airspace, derive
from uav_deploy_ros.model.geo.site import EDGE_CLEARANCE_M
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.model.world import FlatWorld
from uav_deploy_ros.planning.registry import is_ours

_CELL_DRIFT_M = 8.0
"""How much further apart than their cells two hovering UAVs can be."""


def refuse_unflyable(scenario: Scenario) -> None:
    """Raise for a grid that this fleet cannot fly."""
    mission, site = scenario.mission, scenario.site
    fleet, cells = mission.fleet, len(site.grid)
    _refuse_short_link(scenario)
    hidden = not scenario.world.is_level and (site.grid.hops > 0).sum() < min(fleet.uavs, cells - 1)
    if hidden and (seen := int((reach.hops(scenario) > 0).sum())) < min(fleet.uavs, cells - 1):
        raise KeyProblem(
            "site.terrain",
            f"hides all but {seen} cells from the base and from any chain. "
            "Move the base to open ground, or raise site.antenna_m or fleet.height_m.",
        )
    if fleet.uavs >= cells and not mission.planner.stacking:
        raise KeyProblem(
            "fleet.uavs",
            f"{fleet.uavs} UAVs need a cell each, and there are {cells - 1} besides the "
            "base's. Use fewer UAVs, more or smaller cells, or planner.stacking: true.",
        )
    if mission.site.grid:
        starts, sides = (site.grid.neighbour_table >= 0).nonzero()
        ends_m = site.centres_m[site.grid.neighbour_table[starts, sides]]
        inner = airspace.core(site.area.buffer(0.02))
        clear = airspace.lines_within(inner, site.centres_m[starts], ends_m).all()
        if not clear or (site.grid.hops.min() < 0 and isinstance(scenario.world, FlatWorld)):
            raise KeyProblem(
                "site.grid", "was laid for another area or spacing. Remove it to lay it anew."
            )


def why_no_ferry(mission: Mission) -> str:
    clients = mission.clients
    if not mission.flies_tours:
        return "is for planner tours"
    unlisted = clients.source == "simulated" and (clients.cells is None or not clients.known)
    if unlisted or clients.move or clients.arrivals_per_slot:
        return "needs people who stay at listed places: give clients.file, with known: true"
    return ""


def grid_warnings(scenario: Scenario) -> Iterator[str]:
    """What may go less well than the crew expects."""
    mission, spacing_m = scenario.mission, scenario.site.spacing_m
    yield from _area_warnings(scenario)
    if mission.planner.prior and is_ours(mission.planner.name) and mission.planner.name != "belief":
        yield f"planner.prior: {mission.planner.name} keeps no map, and makes no use of it."
    link_m = scenario.world.clear_range_m
    if link_m < derive.LINK_SPACINGS * spacing_m and not mission.flies_tours:
        yield (
            f"fleet.link_range_m: {link_m:g} m is under {derive.LINK_SPACINGS:g} "
            "cell spacings, so links may drop while UAVs change cells. "
            f"Cells {link_m // derive.LINK_SPACINGS:g} m apart would keep them."
        )
    radius_m = derive.ground_radius_m(mission, scenario.height_m, scenario.height_m)
    if radius_m < spacing_m / math.sqrt(3) - 0.5:
        yield (
            f"site.cell_spacing_m: by the radio model a UAV hears clients within {radius_m:.0f} m, "
            f"but a cell's corners are {spacing_m / math.sqrt(3):.0f} m from its centre. "
            "Use smaller cells, or state your radio in radio.client_budget_db."
        )
    uavs, by_cell = mission.fleet.uavs, mission.clients.cells or {}
    if not reach.beyond(scenario, uavs).any() or (mission.fleet.ferry and by_cell):
        return
    hops, everywhere = reach.hops(scenario), not by_cell or mission.clients.move
    hidden = [cell for cell in np.flatnonzero(hops < 0).tolist() if everywhere or cell in by_cell]
    unheard = out_of_command(scenario, np.isin(np.arange(len(hops)), hidden))
    if unheard.any():
        cells, remedy = counted(unheard.sum(), "cell"), what_would_reach(scenario, unheard)
        yield f"radio.command_budget_db: a UAV would be out of command over {cells}: {remedy}."
    if hidden := [cell for cell in hidden if not unheard[cell]]:
        held = sum(by_cell.get(cell, 0) for cell in hidden)
        yield (
            f"site.terrain: no chain has a line of sight to cells {', '.join(map(str, hidden))}"
            + (f", with {held:,} clients" if held else "")
            + ". A greater fleet.height_m, or smaller cells, may reach them."
        )
    if hops.max() > uavs:
        held = sum(count for cell, count in by_cell.items() if hops[cell] > uavs)
        if held or everywhere:
            yield (
                f"fleet.uavs: {int((hops > uavs).sum())} of {len(hops)} cells"
                + (f", with {held:,} clients," if held else "")
                + f" are beyond the reach of a chain of {uavs}. The farthest needs "
                f"{hops.max()} UAVs; wider cells or a more central base would need fewer."
            )


def _refuse_short_link(scenario: Scenario) -> None:
    spacing_m, height_m = scenario.site.spacing_m, scenario.height_m
    needed_m = max(math.hypot(spacing_m, height_m), spacing_m + _CELL_DRIFT_M)
    if (link_m := scenario.world.clear_range_m) < needed_m:
        raise KeyProblem(
            "fleet.link_range_m",
            f"{link_m:g} m cannot hold a chain over cells {spacing_m:g} m apart, "
            f"{height_m:g} m above the base. It needs at least {math.ceil(needed_m)} m: raise it "
            "(or radio.relay_budget_db, if it is left out), or lower site.cell_spacing_m.",
        )


def _area_warnings(scenario: Scenario) -> Iterator[str]:
    site, outline = scenario.site, scenario.mission.site.area
    if not isinstance(outline, Outline):
        return
    drawn = airspace.merged(outline.include, site.frame)
    if outline.corridors:
        yield (
            f"site.area: UAVs also fly over {site.area.difference(drawn).area / 1e4:.1f} ha "
            "outside the outline, in corridors that join it to the base or its polygons to each "
            "other. See them with `uav-deploy check --map`, or forbid them with "
            "site.corridors: false."
        )
    wanted = site.area.intersection(drawn)
    near_m = 1.5 * site.spacing_m + EDGE_CLEARANCE_M
    # Only cells at an edge can leave a gap, and a union of thousands of discs is slow.
    rim = (site.grid.neighbour_table < 0).any(axis=1)
    discs = shapely.buffer(shapely.points(site.centres_m[rim]), near_m, quad_segs=4)
    gaps = [
        gap
        for gap in airspace.polygons(wanted.difference(shapely.union_all(discs)))
        if site.cells_at(gap.representative_point().coords)[0] < 0
    ]
    missed_m2 = sum(gap.area for gap in gaps)
    if missed_m2 > min(0.001 * wanted.area, site.spacing_m**2 / 10):
        largest = max(gaps, key=lambda gap: gap.area).representative_point()
        latitude, longitude = site.frame.unproject(largest.coords)[0]
        yield (
            f"site.area: {missed_m2 / 1e4:.2f} ha ({missed_m2 / wanted.area:.1%}) is near no cell, "
            f"most of it at latitude {latitude:.5f}, longitude {longitude:.5f}. It is too narrow, "
            "or cut off from the base. Use smaller cells, or widen the way to it."
        )
