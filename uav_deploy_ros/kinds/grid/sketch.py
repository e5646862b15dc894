"""The chains that a map of a mission shows."""

import numpy as np

from uav_deploy_ros.kinds.grid import reach
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.planning.hex.cells import chain_to
from uav_deploy_ros.planning.relays.chains import NEVER, chains_of
from uav_deploy_ros.planning.transit.envelope import Envelope

_MOST_DRAWN = 12
_TRUNK_FOR = 6


def chains_m(scenario: Scenario) -> list[Floats]:
    """A shortest chain from the base to each listed place, or of many to the farthest."""
    site, hops, base_m = scenario.site, reach.hops(scenario), scenario.world.antenna_m
    cells = [cell for cell in scenario.mission.clients.cells or () if hops[cell] > 0]
    cells.sort(key=lambda cell: -np.hypot(*site.centres_m[cell]))
    cells = cells if len(cells) <= _MOST_DRAWN else cells[:1]
    if not scenario.mission.flies_tours:
        return [np.vstack([base_m[:2], site.centres_m[chain_to(site.grid, c)]]) for c in cells]
    chains, found = chains_of(Envelope.of(scenario)), []
    for cell in cells:
        trunk = [other for other in cells if other != cell][:_TRUNK_FOR]
        if chain := chains.chain(base_m, cell, trunk, np.zeros((0, 3)), NEVER):
            found.append(np.array([base_m, *chain])[:, :2])
    return found
