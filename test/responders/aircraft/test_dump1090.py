import json
import math

import pytest
from pytest import approx

from uav_deploy_ros.model.aircraft import Broadcast
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geodesy import MapFrame
from uav_deploy_ros.responders.aircraft.altimetry import Altimetry, check_qnh
from uav_deploy_ros.responders.aircraft.dump1090 import SbsReader, read_json

PLACED = {"hex": "4b1234", "lat": 47.0, "lon": 8.0, "seen_pos": 4.5, "seen": 0.1, "track": 90}
SBS = "MSG,{},1,1,4B1234,1,2026/01/01,00:00:00.000,2026/01/01,00:00:00.000,{}"


def listed(*entries):
    return read_json(json.dumps({"now": 1.0, "aircraft": entries}).encode())[1]


@pytest.mark.parametrize(
    "keys",
    [
        {"alt_baro": 1000, "gs": 100, "baro_rate": -600},
        {"altitude": 1000, "speed": 100, "vert_rate": -600},
    ],
)
def test_new_and_old_json_give_metres_and_the_age_of_the_position(keys):
    (heard,) = listed(PLACED | keys | {"flight": "REGA1   "})
    assert (heard.address, heard.callsign, heard.age_s) == (0x4B1234, "REGA1", 4.5)
    assert heard.pressure_altitude_m == approx(304.8)
    assert heard.velocity_mps == approx((51.444, 0, -3.048), abs=1e-3)


def test_a_parked_or_unplaced_aircraft_is_left_out_and_a_bad_value_loses_no_other():
    odd = PLACED | {"hex": "~4b1234", "alt_baro": None, "gs": "fast", "track": 1e999}
    (heard,) = listed(PLACED | {"alt_baro": "ground"}, {"hex": "a"}, PLACED | {"lat": 91}, odd)
    assert heard.address != 0x4B1234 and math.isnan(heard.pressure_altitude_m)


@pytest.mark.parametrize("data", [b"", b"<html>", b"[]", b'{"now": 1, "aircraft": [3]}'])
def test_other_json_is_refused(data):
    with pytest.raises(InputError, match=r"aircraft\.json"):
        read_json(data)


def test_sbs_lines_are_merged_by_address_and_forgotten():
    reader = SbsReader()
    reader.feed(SBS.format(3, ",1000H,,,47.0,8.0,,,,,,0\r"), 10)
    reader.feed(SBS.format(4, ",,100,180,,,-600H,,,,,0"), 11)
    reader.feed(SBS.format(1, "REGA1   ,,,,,,,,,,,"), 12)
    (heard,) = reader.broadcasts(13)
    assert (heard.latitude, heard.age_s, heard.callsign) == (47, 3, "REGA1")
    assert heard.ellipsoid_altitude_m == approx(304.8) and math.isnan(heard.pressure_altitude_m)
    assert heard.velocity_mps == approx((0, -51.444, -3.048), abs=1e-3)
    assert reader.broadcasts(71) == []
    reader.feed(SBS.format(2, ",,5,180,47.0,8.0,,,,,,-1"), 72)
    assert reader.broadcasts(72) == []


def test_both_captures_of_the_real_program_give_one_aircraft(shared):
    samples, reader = shared / "relay-samples", SbsReader()
    lines = (samples / "dump1090-sbs.txt").read_text().splitlines()
    assert {reader.feed(line, 0) for line in lines} == {True}
    _, by_json = read_json((samples / "dump1090-aircraft.json").read_bytes())
    for (heard,) in (by_json, reader.broadcasts(0)):
        found = (heard.latitude, heard.longitude, heard.pressure_altitude_m)
        assert found == approx((52.26578, 3.93891, 11582.4), abs=1e-4)


# 100 m above a base at 488 m, where the geoid is 47 m up. 990 hPa is the standard's at 195 m.
@pytest.mark.parametrize(
    ("knows", "says", "error_m"),
    [
        ({"base_ellipsoid_m": 535}, (783, 635), 10),
        ({"qnh_hpa": 990}, (783, 635), 35),
        ({}, (783, 635), 110),
        ({"base_ellipsoid_m": 535}, (783, math.nan), 300),
    ],
)
def test_the_true_height_lies_within_the_error_that_is_given(knows, says, error_m):
    altimetry = Altimetry(MapFrame(47, 8, 488), **knows)
    (aircraft,) = altimetry.place([Broadcast(1, 47, 8, *says, callsign="HB-ZRW")])
    assert (aircraft.height_error_m, aircraft.name) == (approx(error_m, abs=0.1), "HBZRW")
    assert aircraft.position_m[2] == approx(100, abs=1 if error_m < 50 else error_m)


def test_inches_of_mercury_are_refused():
    with pytest.raises(InputError, match="inch"):
        check_qnh(29.92)
