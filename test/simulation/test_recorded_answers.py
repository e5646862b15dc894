"""The embedded autopilot against the answers that were recorded from PX4.

`answers(situation, command, accepted, vehicle)` checks the result and the status text against
the recorded row. Each test then checks the recorded effect.
"""

import csv
import math

import pytest
from support.vehicles import flying, healthy, said, until

from uav_deploy_ros.model.vehicle import Mode
from uav_deploy_ros.simulation.autopilot.fence import Fence
from uav_deploy_ros.simulation.vehicle import Vehicle

FIELD = [(-300, -300), (300, -300), (300, 300), (-300, 300)]
ZONE = [(50, -50), (150, -50), (150, 50), (50, 50)]


@pytest.fixture(scope="module")
def answers(shared):
    with (shared / "px4" / "situation_command_answer.csv").open(newline="") as file:
        table = {(row["situation"], row["command"]): row for row in csv.DictReader(file)}

    def check(situation, command, accepted, vehicle):
        row = table[situation, command]
        if row["mavsdk_result"]:
            assert accepted is (row["mavsdk_result"] == "SUCCESS")
        assert not row["status_text"] or said(vehicle, row["status_text"]), vehicle.texts

    return check


def cruising(speed_mps):
    vehicle = flying(30)
    vehicle.reposition((0, 1000, 30), speed_mps)
    vehicle.step(15)
    return vehicle


def farthest_north_m(vehicle):
    start_m = farthest_m = vehicle.position_m[1]
    for _ in range(120):
        vehicle.step(0.25)
        farthest_m = max(farthest_m, vehicle.position_m[1])
    return farthest_m - start_m


def test_a_booting_vehicle_denies_arming_but_accepts_takeoff(answers):
    vehicle = Vehicle((0, 0))
    answers("booting, not yet healthy", "arm", vehicle.arm(), vehicle)
    answers("booting, not yet healthy", "takeoff", vehicle.takeoff(), vehicle)
    assert vehicle.mode is Mode.TAKEOFF and not vehicle.armed


def test_it_disarms_by_itself_without_a_takeoff(answers):
    vehicle = healthy()
    answers("disarmed, healthy", "arm", vehicle.arm(), vehicle)
    assert until(vehicle, lambda: not vehicle.armed) == pytest.approx(11, abs=0.5)


def test_a_takeoff_while_disarmed_waits_for_arming(answers):
    vehicle = healthy()
    answers("disarmed, healthy", "takeoff", vehicle.takeoff(), vehicle)
    vehicle.step(20)
    assert not vehicle.in_air
    vehicle.arm()
    vehicle.step(20)
    assert vehicle.position_m[2] == pytest.approx(2.5, abs=0.1)


def test_a_goto_while_disarmed_has_no_effect(answers):
    vehicle = healthy()
    answers("disarmed, healthy", "goto_location", vehicle.reposition((9, 9, 9)), vehicle)
    vehicle.arm()
    vehicle.step(10)
    assert not vehicle.in_air


@pytest.mark.parametrize(
    ("command", "call"), [("land", Vehicle.land), ("return_to_launch", Vehicle.return_home)]
)
def test_land_or_return_on_the_ground_blocks_arming_until_hold(answers, command, call):
    vehicle = healthy()
    answers("disarmed, healthy", command, call(vehicle), vehicle)
    answers("disarmed, mode LAND", "arm", vehicle.arm(), vehicle)
    answers("disarmed, healthy", "hold", vehicle.hold(), vehicle)
    assert vehicle.arm()


def test_home_moves_to_the_landing_spot(answers):
    vehicle = flying(10, east_m=50)
    vehicle.land()
    until(vehicle, lambda: not vehicle.armed)
    answers("disarmed after auto-disarm from land or RTL", "arm", vehicle.arm(), vehicle)
    assert vehicle.home_m == pytest.approx((50, 0, 0), abs=0.2)


def test_a_goto_on_the_ground_lifts_off_on_a_slant(answers):
    vehicle = healthy()
    vehicle.arm()
    accepted = vehicle.reposition((100, 0, 30))
    until(vehicle, lambda: vehicle.position_m[0] > 7)
    answers("armed on ground, HOLD", "goto_location", accepted, vehicle)
    assert 0 < vehicle.position_m[2] < vehicle.position_m[0]


def test_a_goto_abandons_a_takeoff_and_forgets_its_speed(answers):
    vehicle = healthy()
    vehicle.arm()
    vehicle.takeoff(30)
    until(vehicle, lambda: vehicle.position_m[2] > 5)
    answers("TAKEOFF", "set_current_speed 2", vehicle.set_speed(2), vehicle)
    answers("TAKEOFF, 5 m of 30 m", "goto_location", vehicle.reposition((200, 0, 30)), vehicle)
    vehicle.step(10)
    assert vehicle.mode is Mode.HOLD and vehicle.position_m[2] < 15
    assert vehicle.body.speed_mps == pytest.approx(5, rel=0.05)


def test_in_a_hover_disarming_is_denied_a_takeoff_climbs_and_a_kill_falls(answers):
    vehicle = flying(2.5)
    answers("hovering", "disarm", vehicle.disarm(), vehicle)
    answers("hovering", "arm", vehicle.arm(), vehicle)
    answers("hovering at 2.5 m", "takeoff", vehicle.takeoff(), vehicle)
    vehicle.step(15)
    assert vehicle.position_m[2] == pytest.approx(5, abs=0.1)
    answers("hovering", "kill", vehicle.disarm(force=True), vehicle)
    assert until(vehicle, lambda: vehicle.position_m[2] == 0) <= 1.25


def test_a_speed_persists_over_later_gotos(answers):
    vehicle = flying(30)
    accepted = vehicle.set_speed(3)
    answers("hovering, HOLD", "set_current_speed then goto_location", accepted, vehicle)
    for north_m in (500, -500):
        vehicle.reposition((0, north_m, 30))
        vehicle.step(20)
        assert vehicle.body.speed_mps == pytest.approx(3, rel=0.05)


def test_hold_does_not_stop_a_goto(answers):
    vehicle = cruising(5)
    answers("goto under way", "hold", vehicle.hold(), vehicle)
    assert farthest_north_m(vehicle) > 140


def test_a_turn_at_speed_swings_wide(answers):
    vehicle = cruising(4.5)
    accepted = vehicle.reposition((100, vehicle.position_m[1], 30))
    answers("goto under way at 4.5 m/s", "goto_location 90 degrees off", accepted, vehicle)
    assert farthest_north_m(vehicle) == pytest.approx(7.7, rel=0.2)


def test_a_goto_to_its_own_position_overruns_and_comes_back(answers):
    vehicle = cruising(4.5)
    here_m = vehicle.position_m
    accepted = vehicle.reposition(here_m)
    answers("goto under way at 4.5 m/s", "goto_location own position", accepted, vehicle)
    assert farthest_north_m(vehicle) == pytest.approx(7.3, rel=0.2)
    assert math.dist(vehicle.position_m, here_m) < 0.1


def test_a_reposition_to_nowhere_brakes(answers):
    vehicle = cruising(7.8)
    command = "MavlinkDirect COMMAND_INT 192, x=y=INT32_MAX, z=null, param2=1"
    answers("goto under way at 7.8 m/s", command, vehicle.stop(), vehicle)
    assert farthest_north_m(vehicle) == pytest.approx(17, rel=0.15)


def test_resending_a_goto_does_not_slow_it(answers):
    vehicle = flying(30)
    start_s = vehicle.time_s
    while vehicle.position_m[1] < 99.5:
        accepted = vehicle.reposition((0, 100, 30))
        vehicle.step(1)
    answers("goto under way", "same goto_location resent at 1 Hz", accepted, vehicle)
    assert vehicle.time_s - start_s == pytest.approx(25.4, rel=0.15)


def test_a_height_sent_as_an_altitude_ends_on_the_ground(answers):
    vehicle = cruising(5)
    accepted = vehicle.reposition((0, 200, 30 - 489))
    until(vehicle, lambda: not vehicle.armed)
    answers("goto under way", "goto_location altitude 30 AMSL (ground is 489)", accepted, vehicle)


@pytest.mark.parametrize(
    ("situation", "call"),
    [("LAND under way", Vehicle.land), ("RTL under way", Vehicle.return_home)],
)
def test_a_goto_cancels_a_landing_or_a_return(answers, situation, call):
    vehicle = flying(30, east_m=100)
    call(vehicle)
    vehicle.step(5)
    answers(situation, "goto_location", vehicle.reposition((150, 0, 30)), vehicle)
    vehicle.step(40)
    assert vehicle.position_m == pytest.approx((150, 0, 30), abs=0.1)


def test_hold_stops_a_return(answers):
    vehicle = flying(30, east_m=200)
    vehicle.return_home()
    vehicle.step(10)
    answers("RTL under way", "hold", vehicle.hold(), vehicle)
    vehicle.step(60)
    assert vehicle.mode is Mode.HOLD and vehicle.position_m[0] > 140


@pytest.mark.parametrize(
    ("height_m", "east_m", "return_m"), [(10, 78, 30), (40, 141, 40), (10, 9, 10)]
)
def test_a_return_climbs_only_from_low_and_far(height_m, east_m, return_m):
    vehicle = flying(height_m, east_m)
    vehicle.return_home()
    until(vehicle, lambda: vehicle.position_m[0] < east_m - 5)
    assert vehicle.position_m[2] == pytest.approx(return_m, abs=1)
    until(vehicle, lambda: not vehicle.in_air)
    assert until(vehicle, lambda: not vehicle.armed) == pytest.approx(2, abs=0.3)


def test_a_fence_without_home_is_taken_and_dropped(answers):
    vehicle = healthy()
    vehicle.set_fence(Fence.of([ZONE]))
    answers("disarmed", "upload_geofence not containing home", True, vehicle)
    assert vehicle.fence.allows(1000, 1000)


@pytest.mark.parametrize("goal_m", [(400, 0, 30), (100, 0, 30)])
def test_a_goto_beyond_the_fence_is_accepted_and_ignored(answers, goal_m):
    vehicle = flying(30)
    vehicle.set_fence(Fence.of([FIELD], [ZONE]))
    vehicle.reposition((0, 50, 30))
    command = "goto_location outside inclusion or inside exclusion"
    answers("fence set, flying", command, vehicle.reposition(goal_m), vehicle)
    vehicle.step(30)
    assert vehicle.position_m == pytest.approx((0, 50, 30), abs=0.1)


def test_a_goto_across_an_exclusion_holds_inside_it_and_may_go_back(answers):
    vehicle = flying(30)
    vehicle.set_fence(Fence.of([FIELD], [ZONE]))
    accepted = vehicle.reposition((250, 0, 30))
    vehicle.step(60)
    answers("fence set, flying", "goto_location across an exclusion zone", accepted, vehicle)
    assert 50 < vehicle.position_m[0] < 65
    vehicle.reposition((0, 0, 30))
    vehicle.step(30)
    assert vehicle.position_m[0] == pytest.approx(0, abs=0.1)


def test_by_default_it_hovers_when_the_station_goes_silent():
    vehicle = flying(30, east_m=100)
    vehicle.inject("link_loss")
    vehicle.step(100)
    assert vehicle.position_m == pytest.approx((100, 0, 30), abs=0.1)


def test_a_link_loss_return_outlasts_the_loss_but_a_goto_overrides_it():
    vehicle = flying(30, east_m=200)
    vehicle.set_parameter("NAV_DLL_ACT", 2)
    vehicle.inject("link_loss")
    assert until(vehicle, lambda: vehicle.mode is Mode.RETURN) == pytest.approx(13, abs=2.5)
    vehicle.clear("link_loss")
    vehicle.step(10)
    assert vehicle.mode is Mode.RETURN and vehicle.in_failsafe
    vehicle.reposition((200, 0, 30))
    vehicle.step(10)
    assert vehicle.mode is Mode.HOLD and not vehicle.in_failsafe


@pytest.mark.parametrize(("percent", "mode"), [(15, Mode.HOLD), (7, Mode.RETURN), (5, Mode.LAND)])
def test_battery_levels_warn_return_and_land(answers, percent, mode):
    vehicle = flying(30, east_m=200)
    vehicle.battery_fraction = percent / 100
    vehicle.step(6)
    answers(f"flying, battery {percent} %", "", None, vehicle)
    assert vehicle.mode is mode


def test_a_goto_overrides_the_battery_return(answers):
    vehicle = flying(30, east_m=200)
    vehicle.battery_fraction = 0.07
    until(vehicle, lambda: vehicle.mode is Mode.RETURN)
    answers("battery failsafe RTL", "goto_location", vehicle.reposition((250, 0, 30)), vehicle)
    vehicle.step(25)
    assert vehicle.position_m[0] == pytest.approx(250, abs=0.2)


def test_without_gps_it_descends_refuses_gotos_and_recovers(answers):
    vehicle = flying(30)
    vehicle.inject("gps_loss")
    assert until(vehicle, lambda: vehicle.mode is Mode.LAND) == pytest.approx(5, abs=0.3)
    answers("hovering", "set_param_int SIM_GPS_USED 0", True, vehicle)
    answers("GPS lost, descending", "goto_location", vehicle.reposition((9, 9, 30)), vehicle)
    vehicle.step(10)
    assert vehicle.velocity_mps[2] < -0.5
    vehicle.clear("gps_loss")
    assert until(vehicle, lambda: vehicle.mode is Mode.HOLD) == pytest.approx(3, abs=0.3)


def test_parameters_need_their_name_and_type_and_are_constrained(answers):
    vehicle = healthy()
    answers("any", "get or set unknown param", vehicle.set_parameter("NO_SUCH", 1), vehicle)
    accepted = vehicle.set_parameter("MPC_XY_CRUISE", 4)
    answers("any", "set_param_int on a float param", accepted, vehicle)
    accepted = vehicle.set_parameter("MPC_XY_CRUISE", 99.0)
    answers("any", "set_param_float MPC_XY_CRUISE 99", accepted, vehicle)
    assert vehicle.parameters["MPC_XY_CRUISE"] == 12
