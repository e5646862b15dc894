"""What a swarm's vehicles would do if every link went for good just now."""

import copy

import numpy as np


def tracks_unaided_m(swarm):
    """Of copies of them, twice a second until all are down. Shape (instants, UAVs, 3)."""
    world = swarm.scenario.world
    vehicles = copy.deepcopy(swarm.vehicles, {id(world): world})
    points_m = [[vehicle.position_m for vehicle in vehicles]]
    for vehicle in vehicles:
        vehicle.inject("link_loss")
    while any(vehicle.armed for vehicle in vehicles):
        assert len(points_m) < 8000, "one hovers"
        for vehicle in vehicles:
            vehicle.step(0.5)
        points_m.append([vehicle.position_m for vehicle in vehicles])
    assert min(vehicle.battery_fraction for vehicle in vehicles) >= 0.2
    return np.array(points_m)
