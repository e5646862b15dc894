"""How many UAVs each cell takes, and which way of moving `tours` needs to reach its people."""

from functools import lru_cache

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Ints
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.model.links.cells import PLAY_M, has_play, radio_hops
from uav_deploy_ros.model.world import World

_MOST_FOR_SLOTS = 2500
"""Cells. The tables of slots have an entry for each two."""


def hops(scenario: Scenario) -> Ints:
    """The fewest UAVs in a chain to each cell; -1 where there is none."""
    if not scenario.mission.flies_tours:
        return scenario.site.grid.hops
    from uav_deploy_ros.planning.relays.chains import NEVER, chains_of
    from uav_deploy_ros.planning.transit.envelope import Envelope

    fewest = chains_of(Envelope.of(scenario)).fewest.copy()
    if not _bars_slots(scenario):
        by_slots = slot_hops(scenario)
        fewest = np.where(by_slots < 0, fewest, np.minimum(fewest, by_slots))
    fewest[scenario.site.grid.base] = 0
    return np.where(fewest < NEVER, fewest, -1)


def beyond(scenario: Scenario, uavs: int) -> Bools:
    """Whether each cell is out of the reach of this many UAVs."""
    by_slots = scenario.mission.flies_tours and not _bars_slots(scenario)
    if by_slots and not _over(slot_hops(scenario), uavs).any():
        return np.zeros(len(scenario.site.grid), dtype=np.bool_)
    return _over(hops(scenario), uavs)


def slot_hops(scenario: Scenario) -> Ints:
    """The same for UAVs that move from cell to cell together.

    Among hills only a chain of neighbours is sure to have such a way out and back.
    """
    world = scenario.world
    if not world.is_level:
        return scenario.site.grid.hops
    return _radio_hops(scenario.site, world, scenario.height_m, world.clear_range_m)


def why_chains(scenario: Scenario, uavs: int) -> str:
    """Why `tours` needs standing relays; empty if slots, which are quicker, reach as many."""
    if why := _bars_slots(scenario):
        return why
    if scenario.mission.fleet.ferry and beyond(scenario, uavs).any():
        return "ferries take turns with them"
    clients, gained = scenario.mission.clients, _over(slot_hops(scenario), uavs)
    gained &= ~beyond(scenario, uavs)
    if clients.cells is not None and not (clients.move or clients.arrivals_per_slot):
        gained = gained[list(clients.cells)]
    return "they reach cells that relays over neighbouring cells cannot" * bool(gained.any())


def _bars_slots(scenario: Scenario) -> str:
    clients = scenario.mission.clients
    if clients.source == "phones" or clients.are_searched_for:
        return "phones take minutes to show themselves"
    if scenario.mission.end.hold_s:
        return "places are to be kept linked"
    if len(scenario.site.grid) > _MOST_FOR_SLOTS:
        return f"the site has over {_MOST_FOR_SLOTS:,} cells"
    if not has_play(scenario.site, scenario.world):
        return f"links reach less than {PLAY_M:g} m past the next cell"
    return ""


def _over(counts: Ints, uavs: int) -> Bools:
    return (counts < 0) | (counts > uavs)


@lru_cache(maxsize=2)
def _radio_hops(site: Site, world: World, height_m: float, _range_m: float) -> Ints:
    return radio_hops(site, world, height_m)
