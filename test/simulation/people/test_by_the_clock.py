import numpy as np
import pytest
from support.swarm import scenario_of

from uav_deploy_ros.flight.hearing.aggregation import Aggregator
from uav_deploy_ros.model.swarm import Table
from uav_deploy_ros.model.vehicle import NOWHERE
from uav_deploy_ros.simulation.people.population import Population
from uav_deploy_ros.simulation.people.service import Post
from uav_deploy_ros.simulation.people.timed_service import TimedService

TOURS = {"name": "tours"}


def served(*stays):
    """By one UAV, which is over each cell, or out of link for `None`, for so many seconds."""
    clients = {"cells": {0: 100, 1: 100}, "move_probability": 0}
    scenario = scenario_of(clients=clients, planner=TOURS)
    crowd, now_s = Population(scenario), 0.0
    service = TimedService(scenario, crowd)
    for cell, time_s in stays:
        for _ in range(round(2 * time_s)):
            service.pass_time(
                now_s := now_s + 0.5, {} if cell is None else {1: Post(cell, NOWHERE)}
            )
    return 200 - crowd.left


def test_service_keeps_its_price():
    assert served((0, 12.5), (1, 12.5)) == 20
    assert served((0, 31)) == 30
    assert served((0, 4), (1, 4), (0, 4)) == 0
    assert served((0, 4), (None, 1), (0, 4)) == 0


@pytest.mark.parametrize("name", ["tours", "belief"])
def test_people_walk_at_their_speed_however_often_they_are_looked_at(name):
    scenario = scenario_of(side=7, count=50, clients={"speed_mps": 1.2}, planner={"name": name})
    watched, unwatched, everyone = Population(scenario), Population(scenario), np.arange(50)
    first, track_m = watched.cells.copy(), []
    for time_s in range(301):
        watched.pass_time(time_s)
        track_m.append(watched.places_m(everyone))
        assert (scenario.site.cells_at(track_m[-1]) == watched.cells).all()
        assert time_s or (watched.cells == first).all()
    assert np.median(np.linalg.norm(np.diff(track_m, axis=0), axis=-1)) == pytest.approx(1.2)
    unwatched.pass_time(300)
    assert (unwatched.cells == watched.cells).all() and (watched.cells != first).any()


def test_under_tours_clients_move_once_in_each_track_slot():
    scenario = scenario_of(
        side=7, clients={"move_probability": 1, "track_slot_s": 40}, planner=TOURS
    )
    crowd = Population(scenario)
    first = crowd.cells.copy()
    crowd.pass_time(39)
    assert (crowd.cells == first).all()
    crowd.pass_time(79)
    assert all(
        b in scenario.site.grid.neighbours(a) for a, b in zip(first, crowd.cells, strict=True)
    )


def test_a_uav_at_a_border_calls_a_cell_empty_only_if_it_hears_it_from_both_sides():
    def spoken_for(speed_mps):
        aggregator = Aggregator(scenario_of(side=7))
        aggregator.hear(1, (148.0, 0.0, 40.0), Table(1.0, ()), 1.0, (speed_mps, 0.0, 0.0))
        return {row.cell for row in aggregator.cells(1.0).rows}

    assert 24 in spoken_for(0.0) and {25, 26} <= spoken_for(8.0) and 24 not in spoken_for(8.0)
