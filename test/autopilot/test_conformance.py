"""What the bridge relies on, held unchanged against the embedded autopilot, SIH and Gazebo.

One vehicle flies through the cases. Each case first brings it to the state that it needs.
"""

import math
from contextlib import ExitStack

import numpy as np
import pytest
from support.rig import Rig

from uav_deploy_ros.bringup.simulators import missing
from uav_deploy_ros.flight.vehicle.routines import AT_HEIGHT_M
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.autopilot import Command, Settings, Verb
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.model.vehicle import (
    NOWHERE,
    Action,
    Control,
    Mode,
    Progress,
    Readiness,
    Target,
    Waypoint,
)

HEIGHT_M = 20.0
# High up, so that a height taken for an altitude shows.
SCENARIO = scenario_from_text(
    f"""
    site:
      base: {{latitude: -16.5, longitude: -68.15, altitude_amsl_m: 1200}}
      rows: 3
      columns: 3
      cell_spacing_m: 100
      floor_m: {HEIGHT_M}
    fleet: {{uavs: 1, height_m: {HEIGHT_M}, link_range_m: 150}}
    """
)
PAD_M = tuple(SCENARIO.pads_m[0].tolist())
SPOILERS = (
    ("GF_MAX_HOR_DIST", 20.0),
    ("NAV_TRAFF_AVOID", 2),
    ("RTL_LAND_DELAY", -1.0),
    ("COM_FLTT_LOW_ACT", 3),
)
PX4 = [pytest.param(name, marks=pytest.mark.px4) for name in ("sih", "gazebo")]


@pytest.fixture(scope="module", params=["embedded", *PX4])
def rig(request, tmp_path_factory):
    if reason := missing(request.param):
        pytest.skip(reason)
    with ExitStack() as held:
        rig = Rig(SCENARIO, request.param, tmp_path_factory.mktemp(request.param), held)
        rig.until(lambda: rig.state.readiness is Readiness.READY, 1000)
        yield rig


@pytest.fixture
def uav(rig):
    rig.planner_alive = True
    if rig.state.control is not Control.SWARM:
        land(rig)
    for record in (rig.events, rig.sent, rig.fixes):
        record.clear()
    return rig


@pytest.fixture
def grounded(uav):
    land(uav)
    return uav


@pytest.fixture
def hovering(uav):
    if not uav.state.armed:
        uav.do(Action.TAKEOFF)
        assert uav.finish() is Progress.DONE, uav.events
    return uav


def land(rig):
    if rig.state.armed:
        rig.send(Command(Verb.LAND))
    rig.until(lambda: not rig.state.armed and rig.state.readiness is Readiness.READY)


def across(rig, distance_m):
    """A place at that distance, towards the middle of the area and beyond."""
    here_m = np.array(rig.state.position_m[:2])
    heading = -here_m / np.hypot(*here_m) if np.hypot(*here_m) > 5 else np.array([0.6, 0.8])
    return (*(here_m + heading * distance_m).tolist(), HEIGHT_M)


def track_m(rig, since_s=0.0):
    fixes = [fix for fix in rig.fixes if fix.stamp_s >= since_s]
    places = [(fix.latitude, fix.longitude, fix.altitude_amsl_m) for fix in fixes]
    return np.array([fix.stamp_s for fix in fixes]), np.array(
        [SCENARIO.site.frame.to_map(*place) for place in places]
    )


def test_a_ready_vehicle_reports_its_place_battery_and_geoid(grounded):
    grounded.wait(10)
    state = grounded.state
    assert state.position_m == pytest.approx((*PAD_M, 0), abs=2.5)
    assert (state.position_ok, state.armed, state.in_air) == (True, False, False)
    assert 0.9 <= state.battery_fraction <= 1
    assert state.age_s < 1 and state.silence_s < 1
    assert math.isfinite(grounded.telemetry.geoid_m)
    stamps_s, _ = track_m(grounded)
    assert len(stamps_s) >= 20 and np.diff(stamps_s).min() > 0


def test_a_vehicle_that_will_not_arm_says_why_and_stays_down(grounded):
    fault = grounded.suffer("no_arm")
    grounded.until(lambda: "Preflight Fail" in grounded.check("autopilot").text, 15)
    grounded.do(Action.TAKEOFF)
    assert grounded.finish() is Progress.FAILED
    assert grounded.said("will not arm: Preflight Fail")
    grounded.cure(fault)
    grounded.until(lambda: grounded.state.readiness is Readiness.READY, 20)
    assert (grounded.state.armed, grounded.state.mode) == (False, Mode.HOLD)


def test_a_vehicle_left_in_land_mode_is_made_armable(grounded):
    grounded.send(Command(Verb.LAND))
    grounded.until(lambda: Verb.HOLD in grounded.verbs(), 10)
    grounded.until(lambda: grounded.state.readiness is Readiness.READY, 10)
    assert grounded.state.mode is Mode.HOLD


def test_takeoff_is_vertical_and_ends_at_the_height_above_the_base(grounded):
    start_m, start_s = grounded.state.position_m, grounded.now_s
    grounded.do(Action.TAKEOFF)
    grounded.until(lambda: grounded.state.position_m[2] > 5, 30)
    grounded.stop(grounded.now_s)
    assert (grounded.finish(), grounded.state.action) == (Progress.DONE, Action.TAKEOFF)
    modelled_s = Performance().takeoff_s(HEIGHT_M)
    print(f"\ntakeoff {grounded.now_s - start_s:.1f} s, model {modelled_s:.1f}")
    assert grounded.now_s - start_s < 1.3 * modelled_s
    assert grounded.state.position_m[2] == pytest.approx(HEIGHT_M, abs=AT_HEIGHT_M)
    assert np.hypot(*(track_m(grounded)[1] - start_m)[:, :2].T).max() < 2


@pytest.mark.parametrize(
    ("distance_m", "speed_mps"), [(15, 0.5), (30, 1), (50, 2), (100, 4), (100, 8), (170, 8)]
)
def test_a_leg_is_straight_and_keeps_to_its_speed_and_time(hovering, distance_m, speed_mps):
    hovering.wait(3)
    start_m, goal_m = np.array(hovering.state.position_m), across(hovering, distance_m)
    time_s = Performance().level_leg_s(distance_m, speed_mps)
    start_s = hovering.go(goal_m, seconds=time_s).stamp_s
    assert hovering.finish() is Progress.DONE
    took_s = hovering.now_s - start_s
    assert math.dist(hovering.state.position_m, goal_m) <= 2
    assert hovering.verbs(start_s) == [Verb.GOTO]
    hovering.wait(5)

    stamps_s, places_m = track_m(hovering, start_s)
    heading = (goal_m - start_m) / np.linalg.norm(goal_m - start_m)
    along_m = (places_m - start_m) @ heading
    cross_m = np.linalg.norm(places_m - start_m - np.outer(along_m, heading), axis=1).max()
    lead_m = along_m - distance_m * np.minimum((stamps_s - start_s) / time_s, 1)
    fixes = [fix for fix in hovering.fixes if fix.stamp_s >= start_s]
    middle = abs(along_m / distance_m - 0.5) < 0.25
    cruise_mps = np.polyfit(stamps_s[middle], along_m[middle], 1)[0]
    tilt = max(math.hypot(*fix.orientation[:2]) for fix in fixes)
    tilt_deg = math.degrees(2 * math.asin(tilt))
    print(
        f"\n{distance_m} m at {speed_mps} m/s: done in {took_s:.1f} s, model {time_s:.1f} s; "
        f"cruise {cruise_mps:.2f} m/s; along {lead_m.min():+.1f} to {lead_m.max():+.1f} m; "
        f"across {cross_m:.1f} m; past the goal {along_m.max() - distance_m:.1f} m; "
        f"tilt {tilt_deg:.0f} deg"
    )
    # PX4's position wanders by up to 1.5 m, which counts in the half of a very slow leg.
    assert cruise_mps == pytest.approx(speed_mps, rel=0.15, abs=1.5 / (time_s / 2))
    assert took_s == pytest.approx(time_s, rel=0.15, abs=2 + 2 / speed_mps)
    assert cross_m < 2
    assert tilt_deg < 45


@pytest.mark.parametrize("distance_m", [25, 33])
def test_a_short_leg_in_a_hurry_ends_at_its_goal(hovering, distance_m):
    hovering.wait(3)
    start_m, goal_m = np.array(hovering.state.position_m), across(hovering, distance_m)
    start_s = hovering.go(goal_m, seconds=1).stamp_s
    assert hovering.finish() is Progress.DONE
    hovering.wait(3)
    past_m = np.linalg.norm(track_m(hovering, start_s)[1] - start_m, axis=1).max() - distance_m
    print(f"\n{distance_m} m in a hurry: {past_m:.1f} m past the goal")
    assert past_m < 2


@pytest.mark.parametrize(("turn_deg", "swing_m"), [(60, 14.5), (120, 20), (180, 19)])
def test_a_turn_at_full_speed_swings_this_far_from_the_new_line(hovering, turn_deg, swing_m):
    hovering.go((0, -80, HEIGHT_M))
    assert hovering.finish() is Progress.DONE
    hovering.go((0, 80, HEIGHT_M))
    hovering.until(lambda: hovering.state.position_m[1] > -20, 20)
    way = np.array([math.sin(math.radians(turn_deg)), math.cos(math.radians(turn_deg)), 0])
    turn_m, turn_s = np.array(hovering.state.position_m), hovering.state.stamp_s
    hovering.go(tuple((turn_m + 60 * way).tolist()))
    assert hovering.finish() is Progress.DONE
    from_turn_m = track_m(hovering, turn_s)[1] - turn_m
    off_line_m = from_turn_m - np.outer(np.maximum(from_turn_m @ way, 0), way)
    widest_m = np.linalg.norm(off_line_m, axis=1).max()
    print(f"\na turn of {turn_deg} deg swings {widest_m:.1f} m")
    # It counts from the last fix, which is up to 0.4 s behind the vehicle.
    late_m = 0.4 * 8 * math.sin(math.radians(min(turn_deg, 90)))
    assert widest_m == pytest.approx(swing_m, abs=late_m)


def test_the_vehicle_leans_the_way_it_sets_off(hovering):
    start_m, goal_m = hovering.state.position_m, across(hovering, 60)
    start_s = hovering.go(goal_m).stamp_s
    assert hovering.finish() is Progress.DONE
    turns = [fix.orientation for fix in hovering.fixes if 0.5 < fix.stamp_s - start_s < 3]
    lean = np.mean([(x * z + w * y, y * z - w * x) for x, y, z, w in turns], axis=0)
    heading = np.subtract(goal_m, start_m)[:2]
    assert lean @ heading > 0.9 * np.hypot(*lean) * np.hypot(*heading) > 0


@pytest.mark.parametrize("speed_mps", [3.5, 7.5])
def test_a_stop_brakes_a_goto_that_is_gathering_speed(hovering, speed_mps):
    hovering.go(across(hovering, 110))
    hovering.until(lambda: math.hypot(*hovering.state.velocity_mps) > speed_mps, 15)
    start_m, start_s = hovering.state.position_m, hovering.now_s
    hovering.stop(start_s)
    assert (hovering.finish(), hovering.state.action) == (Progress.DONE, Action.STOP)
    took_s, rest_m = hovering.now_s - start_s, hovering.state.position_m
    hovering.wait(8)
    farthest_m = np.linalg.norm(track_m(hovering, start_s)[1] - start_m, axis=1).max()
    drift_m = math.dist(hovering.state.position_m, rest_m)
    print(
        f"\nstop past {speed_mps} m/s: done in {took_s:.1f} s; farthest {farthest_m:.1f} m; "
        f"rests at {math.dist(start_m, rest_m):.1f} m; then drifts {drift_m:.1f} m"
    )
    assert farthest_m < 30 and drift_m < 1.5


def test_the_fence_is_in_force(hovering):
    start_m = hovering.state.position_m
    hovering.send(Command(Verb.GOTO, *SCENARIO.site.frame.to_global((400, 0, HEIGHT_M)), 5.0))
    hovering.wait(6)
    assert hovering.said("Reposition is outside geofence")
    assert math.dist(hovering.state.position_m, start_m) < 3


def test_the_ceiling_is_in_force(hovering):
    hovering.send(Command(Verb.GOTO, *SCENARIO.site.frame.to_global((0, 0, 130)), 5.0))
    hovering.wait(6)
    assert hovering.state.position_m[2] < HEIGHT_M + 2


def test_a_restarted_bridge_adopts_a_hovering_vehicle(hovering):
    hovering.restart_bridge()
    hovering.until(lambda: hovering.state.readiness is Readiness.READY, 9)
    hovering.go(across(hovering, 20))
    assert (hovering.finish(), hovering.state.control) == (Progress.DONE, Control.SWARM)
    assert not any(isinstance(request, Settings) for _, request in hovering.sent)


def test_a_landing_is_in_place_and_a_stop_order_ends_it(hovering):
    start_m = hovering.state.position_m
    hovering.do(Action.LAND)
    hovering.until(lambda: hovering.state.position_m[2] < HEIGHT_M - 3, 15)
    hovering.do(Action.STOP)
    assert (hovering.finish(), hovering.state.mode) == (Progress.DONE, Mode.HOLD)
    hovering.do(Action.LAND)
    assert (hovering.finish(), hovering.state.armed) == (Progress.DONE, False)
    assert hovering.state.position_m == pytest.approx((*start_m[:2], 0), abs=3)
    assert not any(event.kind == "failure" for event in hovering.events)


def test_a_silent_planner_means_a_return_at_the_vehicles_own_height(grounded):
    home_m = grounded.state.position_m
    grounded.do(Action.TAKEOFF)
    assert grounded.finish() is Progress.DONE
    grounded.go(across(grounded, 15))
    assert grounded.finish() is Progress.DONE
    grounded.planner_alive = False
    grounded.until(lambda: grounded.state.action is Action.RETURN, 16)
    assert (grounded.finish(), grounded.state.armed) == (Progress.DONE, False)
    assert track_m(grounded)[1][:, 2].max() == pytest.approx(SCENARIO.return_height_m(1), abs=2)
    assert math.dist(grounded.state.position_m[:2], home_m[:2]) < 3


def test_without_a_bridge_the_vehicle_returns_and_the_next_takes_it_back(hovering):
    hovering.go(across(hovering, 100))  # One that is coming down on its pad is left to land.
    assert hovering.finish() is Progress.DONE
    hovering.kill_bridge()
    hovering.wait(20)
    hovering.restart_bridge()
    hovering.until(lambda: hovering.state.armed, 10)
    assert hovering.state.control is Control.FAILSAFE
    assert_taken_back(hovering)


def test_a_change_of_mode_by_someone_else_is_left_alone(hovering):
    hovering.world.pilot_lands()
    hovering.until(lambda: hovering.state.mode is Mode.LAND, 10)
    assert hovering.state.control is Control.PILOT
    assert_left_alone(hovering)


def test_a_flight_that_lost_gps_is_taken_back_once_it_has_a_position(hovering):
    fault = hovering.suffer("gps_loss")
    hovering.until(lambda: hovering.state.control is Control.FAILSAFE, 15)
    hovering.until(lambda: not hovering.state.position_ok, 4)
    hovering.cure(fault)
    hovering.until(lambda: hovering.state.mode is Mode.HOLD and hovering.state.position_ok, 20)
    assert_taken_back(hovering)


def test_a_critical_battery_is_left_to_the_failsafe(hovering):
    hovering.world.drain_battery()
    hovering.until(lambda: hovering.state.control is Control.FAILSAFE, 15)
    assert_left_alone(hovering)
    hovering.until(lambda: hovering.state.mode in (Mode.RETURN, Mode.LAND), 8)
    assert hovering.state.battery_fraction < 0.1
    hovering.world.mend_battery()


def test_a_failsafe_that_a_goto_crossed_and_cancelled_is_made_good(hovering):
    hovering.world.drain_battery()
    target = Target(hovering.now_s + 1, (Waypoint(across(hovering, 80), 0.0),))
    hovering.target_crossing_failsafe(target)
    hovering.until(lambda: hovering.said("a goto crossed PX4's failsafe"), 8)
    hovering.until(lambda: hovering.state.mode is Mode.RETURN, 4)
    assert hovering.state.control is Control.FAILSAFE
    hovering.world.mend_battery()


def assert_taken_back(rig):
    rig.until(lambda: rig.state.control is Control.SWARM, 15)
    rig.do(Action.STOP)
    assert rig.finish() is Progress.DONE
    rig.go(across(rig, 20))
    assert (rig.finish(), rig.state.mode) == (Progress.DONE, Mode.HOLD)


def assert_left_alone(rig):
    since_s = rig.now_s
    rig.go(across(rig, 20))
    assert rig.state.progress is Progress.REFUSED
    rig.do(Action.STOP)
    assert rig.state.progress is Progress.REFUSED
    rig.wait(3)
    assert rig.verbs(since_s) == []


def test_on_ground_above_home_it_touches_down_as_slowly_as_on_its_pad(hovering):
    """No simulator needs a hill for this: its home is put 15 m under the ground."""
    hovering.driver.keep_pad((*PAD_M, -15.0))
    hovering.until(lambda: hovering.telemetry.home_amsl_m < 1190)
    hovering.do(Action.LAND)
    hovering.until(lambda: hovering.state.position_m[2] < 1.5)
    hovering.driver.keep_pad(NOWHERE)
    # By its heights, since SIH's estimate of the speed can be 0.3 m/s off for many seconds.
    times_s, places_m = track_m(hovering)
    low = np.flatnonzero(places_m[:, 2] > 5.0)[-1] + 1
    assert 0.4 < -np.polyfit(times_s[low:], places_m[low:, 2], 1)[0] < 0.9


def test_settings_that_would_spoil_a_flight_are_replaced(grounded):
    grounded.send(Settings(SPOILERS, ()))
    grounded.wait(5)
    grounded.restart_bridge()
    grounded.until(lambda: grounded.state.readiness is Readiness.READY)
    written = next(dict(s.parameters) for _, s in grounded.sent[::-1] if isinstance(s, Settings))
    assert [written[name] for name, _ in SPOILERS] == [0, 1, 0, 0]
    grounded.do(Action.TAKEOFF)
    grounded.finish()
    grounded.go(across(grounded, 40))
    assert grounded.finish() is Progress.DONE
