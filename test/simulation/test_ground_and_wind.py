import math

import numpy as np
import pytest
from pytest import approx
from support.swarm import scenario_of
from support.vehicles import until

from uav_deploy_ros.model.world import World
from uav_deploy_ros.simulation.autopilot.fleet import Fleet
from uav_deploy_ros.simulation.mavlink.telemetry import Streams


class Slope(World):
    """Rises eastwards by one in four, from 100 m at the base."""

    is_level = False

    def ground_m(self, points_m):
        return 100 + np.asarray(points_m, float)[..., 0] / 4

    def link_margin_db(self, a_m, b_m):
        raise NotImplementedError


def aloft(world=None, **keys):
    fleet = Fleet(scenario_of(uavs=1, **keys), world)
    vehicle = fleet.vehicles[1]
    fleet.step(2)
    assert vehicle.height_m == 0 and vehicle.arm()
    vehicle.takeoff(vehicle.position_m[2] + 30)
    fleet.step(40)
    return fleet, vehicle


def go(vehicle, *by_m):
    vehicle.reposition(tuple(np.add(vehicle.position_m, by_m).tolist()), 8)


def test_heights_count_from_a_home_on_the_true_ground():
    _, vehicle = aloft(Slope())
    home_m = vehicle.home_m
    assert home_m[2] == approx(100 + home_m[0] / 4)
    vehicle.set_parameter("GF_MAX_VER_DIST", 60.0)
    vehicle.set_parameter("RTL_RETURN_ALT", 50.0)
    go(vehicle, 0, 0, 40)
    vehicle.step(20)
    assert vehicle.height_m == approx(30, abs=0.1)
    go(vehicle, -200, 0, -50)
    vehicle.step(60)
    assert vehicle.height_m == approx(30, abs=0.1)
    assert Streams(vehicle, scenario_of().site.frame)._position().relative_alt == approx(-2e4, 0.01)
    vehicle.return_home()
    assert vehicle.goal_m[2] == approx(home_m[2] + 50)
    until(vehicle, lambda: not vehicle.armed)
    assert vehicle.position_m == approx(home_m, abs=0.3) and not vehicle.hit_ground


@pytest.mark.parametrize(("east_m", "sink_mps"), [(80, 1.5), (-200, 0.7)])
def test_a_landing_slows_by_the_height_over_home(east_m, sink_mps):
    _, vehicle = aloft(Slope())
    go(vehicle, east_m, 0, east_m / 4)
    vehicle.step(60)
    vehicle.land()
    until(vehicle, lambda: vehicle.height_m < 3)
    assert vehicle.velocity_mps[2] == approx(-sink_mps, abs=0.05)
    until(vehicle, lambda: not vehicle.armed)
    assert vehicle.height_m == 0 and not vehicle.hit_ground


def test_flying_level_into_a_slope_is_a_crash_and_a_fall_ends_on_it():
    _, vehicle = aloft(Slope())
    pad_m = vehicle.home_m
    go(vehicle, 300, 0, 0)
    until(vehicle, lambda: not vehicle.armed)
    assert vehicle.hit_ground and not vehicle.reachable
    assert vehicle.position_m[0] - pad_m[0] == approx(120, abs=3)
    _, vehicle = aloft(Slope())
    vehicle.inject("crash")
    until(vehicle, lambda: not vehicle.in_air)
    assert vehicle.position_m == approx(pad_m) and not vehicle.hit_ground


@pytest.mark.parametrize("way_m", [(300, 0, 0), (-300, 0, 0), (200, 200, 20), (0, 60, 60)])
def test_a_leg_in_wind_holds_its_line_and_costs_what_the_model_says(way_m):
    site = {"wind": {"speed_mps": 10, "from_deg": 90}}
    flying, (_, vehicle) = scenario_of(site=site).performance, aloft(site=site)
    assert math.degrees(vehicle.body.tilt_rad) == approx(7, abs=0.1)
    start_m, charge = vehicle.position_m, vehicle.battery_fraction
    go(vehicle, *way_m)
    end_m = vehicle.goal_m
    time_s = until(vehicle, lambda: math.dist(vehicle.position_m, start_m) > 50)
    assert vehicle.body.speed_mps == approx(flying.top_speed_mps(start_m, end_m), rel=0.05)
    flown_m = np.subtract(vehicle.position_m, start_m)
    assert np.linalg.norm(np.cross(flown_m, way_m)) / np.linalg.norm(way_m) < 1.5
    time_s += until(vehicle, lambda: math.dist(vehicle.position_m, end_m) < 0.5)
    assert time_s == approx(flying.leg_s(start_m, end_m), rel=0.07)
    spent_j = (charge - vehicle.battery_fraction) * vehicle.battery_wh * 3600
    assert spent_j == approx(flying.leg_j(start_m, end_m), rel=0.1)


def test_a_wind_that_outruns_it_carries_it_off_until_the_drill_ends():
    drill = {"at_s": 50, "kind": "wind", "speed_mps": 18, "from_deg": 0, "duration_s": 20}
    fleet, vehicle = aloft(faults=[drill])
    start_m = vehicle.position_m
    for _ in range(26):
        fleet.step(1)
    assert vehicle.velocity_mps == approx((0, -3, 0), abs=0.1)
    for _ in range(40):
        fleet.step(1)
    assert vehicle.position_m == approx(start_m, abs=0.5)
