import numpy as np
import pytest
import shapely

from uav_deploy_ros.planning.tours.corners import turning_points_m

START_M, CENTRE_M = np.array([(-100.0, 0.0)]), np.zeros((1, 2))


def turning_point_m(next_m, needed_m, last=False):
    each = (np.array([value]) for value in (next_m, needed_m, last))
    return turning_points_m(START_M, CENTRE_M, *each, 100.0)[0]


@pytest.mark.parametrize("next_m", [(50, 87), (-50, 87), (-100, 0)])
def test_a_turn_is_cut_short_and_still_long_enough_over_the_cell(next_m):
    way = shapely.LineString([START_M[0], turning_point_m(next_m, 60.0), next_m])
    assert way.length < 185
    lines = shapely.linestrings([way.coords[:2], way.coords[1:]])
    assert shapely.length(shapely.intersection(lines, shapely.Point(0, 0).buffer(50.1))).sum() >= 60


@pytest.mark.parametrize(("next_m", "needed_m"), [((100, 0), 20.0), ((-50, 87), np.inf)])
def test_a_straight_tour_and_a_cell_with_much_to_serve_keep_to_the_centre(next_m, needed_m):
    assert turning_point_m(next_m, needed_m).tolist() == [0, 0]


def test_a_uav_waits_in_its_last_cell_at_the_side_of_its_pad():
    assert turning_point_m((200, 0), 20.0, last=True) == pytest.approx([40, 0])
