import itertools
import math
import random

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from uav_deploy_ros.autopilot.decoder import Decoder
from uav_deploy_ros.model.autopilot import Said, Telemetry
from uav_deploy_ros.model.swarm import Level
from uav_deploy_ros.model.vehicle import Mode

HOLD, RETURN, POSITION = 4 << 16 | 3 << 24, 4 << 16 | 5 << 24, 3 << 16
DEFAULTS = {
    "HEARTBEAT": {"autopilot": 12, "custom_mode": HOLD, "base_mode": 1, "system_status": 3},
    "GLOBAL_POSITION_INT": {"lat": 0, "lon": 0, "alt": 0, "vx": 0, "vy": 0, "vz": 0},
    "SYS_STATUS": {
        "onboard_control_sensors_health": 1 << 5,
        "battery_remaining": -1,
        "voltage_battery": 0xFFFF,
        "current_battery": -1,
    },
    "STATUSTEXT": {"severity": 2, "chunk_seq": 0},
}
FLYING = {
    "HEARTBEAT": {"base_mode": 129},
    "EXTENDED_SYS_STATE": {"landed_state": 2},
    "GLOBAL_POSITION_INT": {"time_boot_ms": 1},
}


class Listener(Decoder):
    def hear(self, name, now_s=0.0, **fields):
        super().hear(name, DEFAULTS.get(name, {}) | fields, now_s)
        telemetry, self.said, self.fixes = self.take(now_s)
        return telemetry


@pytest.fixture
def decoder():
    listener = Listener()
    listener.hear("HEARTBEAT")
    return listener


def test_fixes_keep_the_vehicles_spacing_however_they_are_delayed(decoder):
    rng, errors_s = random.Random(1), []
    for boot_ms in range(50_000, 70_000, 400):
        delay_s = 0.35 if rng.random() < 0.2 else 0.02
        decoder.hear("GLOBAL_POSITION_INT", boot_ms / 1000 + 1000 + delay_s, time_boot_ms=boot_ms)
        errors_s += [fix.stamp_s - 1000 - boot_ms / 1000 for fix in decoder.fixes]
    assert errors_s[10:] == pytest.approx([0.02] * 40, abs=1e-6)


def test_a_repeated_fix_is_not_new_and_a_reboot_is_counted(decoder):
    decoder.hear("GLOBAL_POSITION_INT", 1.0, time_boot_ms=90_000)
    assert decoder.hear("GLOBAL_POSITION_INT", 2.0, time_boot_ms=90_000).boots == 0
    assert decoder.fixes == []
    telemetry = decoder.hear("GLOBAL_POSITION_INT", 30.0, time_boot_ms=8_000)
    assert (telemetry.boots, telemetry.fix.stamp_s, telemetry.wrong_vehicle) == (1, 30.0, "")


def test_attitude_and_velocity_are_east_north_up(decoder):
    x, y, z, w = Rotation.from_euler("ZYX", [90, -10, 0], degrees=True).as_quat()
    decoder.hear("ATTITUDE_QUATERNION", q1=w, q2=x, q3=y, q4=z)
    fix = decoder.hear("GLOBAL_POSITION_INT", time_boot_ms=1, vx=100, vy=200, vz=300).fix
    nose = Rotation.from_quat(fix.orientation).apply([1, 0, 0])
    assert nose == pytest.approx([math.cos(math.radians(10)), 0, -math.sin(math.radians(10))])
    assert fix.velocity_mps == (2, 1, -3)


def test_a_change_of_mode_shows_before_the_next_heartbeat(decoder):
    by_pilot = decoder.hear("CURRENT_MODE", custom_mode=POSITION, intended_custom_mode=POSITION)
    assert (by_pilot.mode, by_pilot.failsafe) == (Mode.MANUAL, False)
    by_px4 = decoder.hear("CURRENT_MODE", custom_mode=RETURN, intended_custom_mode=HOLD)
    assert (by_px4.mode, by_px4.failsafe) == (Mode.RETURN, True)


@pytest.mark.parametrize("order", list(itertools.permutations(FLYING)), ids="-".join)
def test_a_flying_vehicle_never_seems_to_stand_whichever_message_comes_first(order):
    decoder = Listener()
    seen = [decoder.hear(name, **FLYING[name]) for name in order]
    assert all(each == Telemetry() or (each.armed and each.in_air) for each in seen)
    assert seen[-1].fix is not None


def test_another_make_of_autopilot_is_refused():
    telemetry = Listener().hear("HEARTBEAT", autopilot=3)
    assert "not PX4" in telemetry.wrong_vehicle
    assert telemetry.heard_s == -math.inf


def test_unknown_battery_values_are_nan(decoder):
    battery = decoder.hear("SYS_STATUS").battery
    assert all(map(math.isnan, (battery.fraction, battery.voltage_v, battery.discharge_a)))


def test_a_position_is_trusted_through_a_silence_but_not_for_long_without_gps(decoder):
    decoder.hear("HEARTBEAT")
    assert decoder.hear("GPS_RAW_INT", fix_type=3, alt=1000, alt_ellipsoid=48_000).geoid_m == 47
    trusted = []
    for now_s in np.arange(60, 66, 0.5):
        decoder.hear("HEARTBEAT", now_s)
        decoder.hear("GPS_RAW_INT", now_s, fix_type=0)
        trusted.append(decoder.hear("SYS_STATUS", now_s).gps_ok)
    assert trusted == [True] * 9 + [False] * 3


def test_a_long_text_is_joined_even_if_its_last_chunk_is_full(decoder):
    decoder.hear("STATUSTEXT", text="a" * 50)
    decoder.hear("STATUSTEXT", text="b\t", chunk_seq=1)
    assert decoder.said == [Said(Level.ERROR, "a" * 50 + "b")]
    decoder.hear("STATUSTEXT", text="c" * 50, severity=4)
    assert decoder.take(2.0)[1] == [Said(Level.WARNING, "c" * 50)]


def test_a_gps_warning_leaves_the_position_trusted(decoder):
    decoder.hear("HEARTBEAT")
    decoder.hear("GPS_RAW_INT", fix_type=3)
    telemetry = decoder.hear("SYS_STATUS", onboard_control_sensors_health=0)
    assert (telemetry.gps_ok, telemetry.gps_warning) == (True, True)


ADSB = {
    **{"ICAO_address": 7, "lat": 470_000_000, "lon": 80_000_000, "altitude": 600_500},
    **{"heading": 9000, "hor_velocity": 4000, "ver_velocity": -150, "tslc": 2},
    **{"callsign": "REGA1", "emitter_type": 7, "altitude_type": 0, "flags": 31},
}


def test_an_aircraft_comes_in_metres_and_only_with_what_its_flags_vouch_for(decoder):
    def heard(**changes):
        decoder.hear("ADSB_VEHICLE", **ADSB | changes)
        return decoder.said

    decoder.hear("HEARTBEAT")
    (plain,) = heard()
    assert (plain.latitude, plain.pressure_altitude_m, plain.age_s) == (47, 600.5, 2)
    assert plain.velocity_mps == pytest.approx((40, 0, -1.5))
    (geometric,) = heard(altitude_type=1)
    assert geometric.ellipsoid_altitude_m == 600.5 and math.isnan(geometric.pressure_altitude_m)
    (bare,) = heard(flags=1)
    assert math.isnan(bare.pressure_altitude_m) and math.isnan(bare.velocity_mps[0])
    assert (bare.callsign, heard(flags=30), heard(emitter_type=17)) == ("", [], [])


@pytest.mark.parametrize(("second_fix", "ok"), [(3, True), (0, False)])
def test_the_position_is_trusted_while_either_receiver_has_a_fix(decoder, second_fix, ok):
    decoder.hear("GPS_RAW_INT", fix_type=3)
    for now_s in np.arange(0.5, 10, 0.5):
        decoder.hear("GPS_RAW_INT", now_s, fix_type=0)
        telemetry = decoder.hear("GPS2_RAW", now_s, fix_type=second_fix)
    assert telemetry.gps_ok == ok
