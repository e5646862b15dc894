import json
import math

import pytest
from pytest import approx

from uav_deploy_ros.model.aircraft import Broadcast
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame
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
        ({"base_ellipsoid_m": 535}, (783, 635), 68.5),
        ({"base_ellipsoid_m": 535}, (783, 588), 68.5),
        ({"qnh_hpa": 990}, (783, 635), 35),
        ({}, (783, 635), 155),
        ({"base_ellipsoid_m": 535}, (783, math.nan), 300),
    ],
)
def test_the_true_height_lies_within_the_error_that_is_given(knows, says, error_m):
    altimetry = Altimetry(MapFrame(47, 8, 488), **knows)
    (aircraft,) = altimetry.place([Broadcast(1, 47, 8, *says, callsign="HB-ZRW")])
    assert (aircraft.height_error_m, aircraft.name) == (approx(error_m, abs=0.1), "HBZRW")
    assert aircraft.position_m[2] == approx(100, abs=1 if error_m < 50 else error_m)


@pytest.mark.parametrize("gva", [None, 0, 1, 2])
@pytest.mark.parametrize("qnh_hpa", [None, 1013.25])
def test_an_aircraft_that_sends_sea_level_as_its_gnss_altitude_is_not_put_higher(gva, qnh_hpa):
    """It is 48 m over a base where the geoid is at -33 m."""
    feet = (300 + 48) / 0.3048
    heard = listed(PLACED | {"alt_baro": feet, "alt_geom": feet, "gva": gva})
    (aircraft,) = Altimetry(MapFrame(47, 8, 300), qnh_hpa, 267).place(heard)
    assert aircraft.position_m[2] - aircraft.height_error_m < 48 - 25
    assert (aircraft.height_error_m >= 150) == (gva in (0, 1) and not qnh_hpa)


def test_the_lower_of_two_heights_that_disagree_counts():
    altimetry = Altimetry(MapFrame(47, 8, 0), 1013.25, 0)
    for says in ((60, 400), (400, 60)):
        assert altimetry.place([Broadcast(1, 47, 8, *says)])[0].position_m[2] == approx(60)


@pytest.mark.parametrize(
    ("lines", "flies"),
    [
        ([(2, ",,5,180,47.0,8.0,,,,,,-1"), (3, ",1800,,,47.0,8.0,,,,,,")], True),
        ([(3, ",1800,,,47.0,8.0,,,,,,-1"), (4, ",,110,90,,,0,,,,,")], True),
        ([(3, ",1800,,,47.0,8.0,,,,,,"), (2, ",,12,180,47.0,8.0,,,,,,")], False),
        ([(3, ",1600,,,47.0,8.0,,,,,,-1"), (4, ",,0,90,,,0,,,,,")], False),
    ],
    ids=["lifts off", "flag stuck", "taxis", "parked"],
)
def test_on_sbs_an_aircraft_flies_unless_all_that_it_says_has_it_on_the_ground(lines, flies):
    reader = SbsReader()
    for time_s, line in enumerate(lines):
        reader.feed(SBS.format(*line), time_s)
    assert len(reader.broadcasts(2)) == flies


def test_vehicles_and_masts_are_no_aircraft_unless_they_are_too_fast_for_that():
    kinds = [("C2", 20), ("C3", None), ("C2", 90), ("B6", 10), ("A7", 0)]
    heard = listed(*(PLACED | {"category": category, "gs": gs} for category, gs in kinds))
    assert [each.uncrewed for each in heard] == [False, True, False]


def test_inches_of_mercury_are_refused():
    with pytest.raises(InputError, match="inch"):
        check_qnh(29.92)
