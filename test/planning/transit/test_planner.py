from dataclasses import replace

import numpy as np
import pytest
import shapely

from uav_deploy_ros.bench.transit_cases import (
    fly_badly,
    measure,
    open_field,
    random_case,
    random_cells,
    score,
)
from uav_deploy_ros.model.links.network import distances
from uav_deploy_ros.planning.transit.check import Checker, Leg
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import plan_transit
from uav_deploy_ros.planning.transit.spots import cell_spots, step_aside
from uav_deploy_ros.planning.transit.tracking import out_of_step

FIELD = open_field(7, 9)
ENVELOPE = Envelope.of(FIELD)
PITCH_M = ENVELOPE.pad_pitch_m
EAST = np.array([[100.0, 0], [200, 0], [300, 0]])


def assert_safe(figures):
    assert figures["closest_m"] >= 10
    assert (figures["linked"], figures["inside"]) == (1, 1)


def flown(envelope, starts_m, transit):
    return score(envelope, fly_badly(transit, starts_m, np.random.default_rng(0)))


@pytest.mark.parametrize("seed", range(5000, 5024))
def test_random_transits_keep_separation_and_links_despite_tracking_error(seed):
    assert_safe(random_case(seed))


@pytest.mark.parametrize("seed", range(4))
def test_small_cells_are_flown_as_safely(seed):
    field, rng = open_field(5, 7, spacing_m=45), np.random.default_rng(seed)
    ends_m = [field.site.centres_m[random_cells(field.site.grid, 5, rng, False)] for _ in range(2)]
    assert_safe(measure(Envelope.of(field), *ends_m, rng))


def test_the_check_refuses_a_broken_link_a_close_pass_and_a_way_out_of_the_area():
    checker = Checker(ENVELOPE, EAST)
    assert checker.leg(EAST, EAST + [-50, 50]).speed_mps == 8
    assert checker.leg(EAST, EAST + [[0, 0], [0, 0], [100, 0]]) is None
    assert checker.leg(EAST, EAST[[1, 0, 2]] + [0, 5]) is None
    assert Checker(ENVELOPE, EAST, keep_links=False).leg(EAST, EAST + [300, 0]) is None


def test_a_tight_pass_is_flown_slowly():
    starts_m = np.array([[0.0, 19], [60, 0]])
    assert Checker(ENVELOPE, starts_m).leg(starts_m, np.array([[120.0, 19], [60, 0]])).speed_mps < 4


def test_a_chain_gets_round_a_no_fly_zone_without_losing_its_link():
    area = ENVELOPE.area.difference(shapely.box(120, -60, 380, 60))
    envelope = replace(ENVELOPE, area=area)
    north_m = np.array([[50.0, 86.6], [150, 86.6], [250, 86.6], [350, 86.6]])
    transit = plan_transit(envelope, north_m, north_m * [1, -1])
    assert transit.linked
    assert_safe(flown(envelope, north_m, transit))


def test_a_swarm_that_is_cut_off_reconnects_and_says_that_it_was_not_linked():
    transit = plan_transit(ENVELOPE, EAST[1:], EAST[:2])
    assert not transit.linked
    assert transit.legs[-1].ends_m.tolist() == EAST[:2].tolist()


def test_a_link_that_a_stop_left_stretched_is_still_kept():
    starts_m = np.array([[100.0, 0], [248, 0]])
    transit = plan_transit(ENVELOPE, starts_m, -EAST[:2])
    assert transit.linked
    assert flown(ENVELOPE, starts_m, transit)["linked"] == 1


def test_a_uav_with_a_short_line_may_arrive_early():
    leg = Leg.timed(ENVELOPE, EAST[:2], EAST[:2] + [[0, 12], [0, 800]], 8.0)
    assert out_of_step(leg, EAST[:2] + [[0, 12], [0, 320]]) is None


def test_a_long_chain_comes_home_at_speed_though_some_lines_are_short():
    field = open_field(12, 25)
    chain_m = np.column_stack([np.arange(1, 13) * 100.0, np.zeros(12)])
    figures = measure(Envelope.of(field), chain_m, field.pads_m, np.random.default_rng(0))
    assert_safe(figures)
    assert figures["flying_s"] < 1.5 * figures["straight_s"]


@pytest.mark.parametrize("homeward", [False, True])
def test_the_closest_pads_that_preflight_allows_can_be_left_and_reached(homeward):
    pads_m = np.array([[0.0, 0], [PITCH_M, 0], [2 * PITCH_M, 0]])
    transit = plan_transit(ENVELOPE, *((EAST, pads_m) if homeward else (pads_m, EAST)))
    assert_safe(flown(ENVELOPE, EAST if homeward else pads_m, transit))


def test_lines_and_spots_keep_off_the_lane_of_a_lost_uav():
    lane = shapely.Point(100, 0)
    envelope = ENVELOPE.avoiding((lane,))
    assert lane.distance(shapely.Point(step_aside(envelope, EAST)[0])) >= 17.9
    transit = plan_transit(envelope, np.array([[95.0, 60]]), np.array([[95.0, -60]]))
    track = shapely.LineString([[95, 60], *(leg.ends_m[0] for leg in transit.legs)])
    assert lane.distance(track) >= 17.9


@pytest.mark.parametrize("count", [2, 7, 13])
def test_uavs_that_share_cells_get_separate_spots_inside_them(count):
    cells = [41] * count + [42] * count
    spots_m = cell_spots(ENVELOPE, FIELD.site, cells)
    assert FIELD.site.cells_at(spots_m).tolist() == cells
    assert np.sort(distances(spots_m), axis=1)[:, 1].min() >= ENVELOPE.spot_pitch_m


def test_the_uav_that_lags_or_strays_is_blamed():
    leg = Leg.timed(ENVELOPE, EAST, EAST + [0, 200], 8.0)
    assert out_of_step(leg, EAST + [[0, 95], [3, 100], [0, 108]]) is None
    assert out_of_step(leg, EAST + [[0, 100], [0, 60], [0, 100]]) == 1
    assert out_of_step(leg, EAST + [[0, 100], [0, 100], [20, 100]]) == 2
