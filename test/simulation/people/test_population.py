import numpy as np
import pytest

from uav_deploy_ros import HexGrid
from uav_deploy_ros.mission.file.schema import ClientKeys
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.simulation.people.population import Crowd, Population, total_clients

GRID = HexGrid.rectangle(9, 9)


def test_clients_step_to_a_neighbour_as_often_as_the_mission_says():
    crowd = Crowd(GRID, ClientKeys(cells={0: 3000, 40: 6000}, move_probability=0.6), 1)
    crowd.move()
    expected = {0: 1200, 1: 900, 9: 900, 40: 2400} | dict.fromkeys(GRID.neighbours(40), 600)
    counts = {cell: count for cell, count in enumerate(crowd.counts()) if count}
    assert counts == pytest.approx(expected, rel=0.15)


def test_a_walled_in_client_stays():
    crowd = Crowd(HexGrid([(0, 0), (0, 1)], 0, [(0, 1)]), ClientKeys(cells={1: 9}), 1)
    crowd.move()
    assert crowd.counts().tolist() == [0, 9]


def test_who_is_served_does_not_change_where_the_others_walk():
    served, left_alone = (Crowd(GRID, ClientKeys(cells={40: 8}), 1) for _ in range(2))
    assert served.serve(40, 5).tolist() == [0, 1, 2, 3, 4]
    served.move()
    left_alone.move()
    assert served.left == 3
    assert (served.cells == left_alone.cells).all()


@pytest.mark.parametrize(("layout", "corners"), [("corner", [0]), ("uneven", [0, 60])])
def test_uneven_layouts_fill_the_corner_squares(layout, corners):
    square = [0, 1, 2, 9, 10, 11, 18, 19, 20]
    cells = Crowd(GRID, ClientKeys(count=900, layout=layout), 1).cells
    assert set(cells) == {corner + cell for corner in corners for cell in square}


def test_a_hotspot_gathers_the_clients():
    crowd = Crowd(GRID, ClientKeys(count=810, hotspots=1), 1)
    for _ in range(30):
        crowd.move()
    assert np.sort(crowd.counts())[-7:].sum() > 405


def test_clients_follow_their_tracks_and_stay_at_the_end():
    crowd = Crowd(GRID, ClientKeys(tracks=[[1, 2, 30], [5]]), 1)
    walked = []
    for _ in range(4):
        walked.append(crowd.cells.tolist())
        crowd.move()
    assert walked == [[1, 5], [2, 5], [30, 5], [30, 5]]


def test_arrivals_count_in_the_total_but_wait_only_once_they_are_there():
    scenario = scenario_from_text("clients: {count: 4, arrivals_per_slot: 3, arrival_slots: 2}")
    crowd, waiting = Population(scenario), []
    for _ in range(4):
        waiting.append(crowd.waiting.sum())
        crowd.move()
    assert waiting == [4, 7, 10, 10]
    assert total_clients(scenario) == 10
