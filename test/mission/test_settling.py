"""Each guess is warned of with the keys that settle it, and those keys end the warning.

Until then, no real vehicle flies.
"""

import re
from contextlib import nullcontext
from dataclasses import replace

import pytest
import yaml
from support.places import (
    BASE,
    box,
    collection,
    described,
    feature,
    kml,
    load,
    lon_lat,
    packed,
    placemark,
    save,
)

from uav_deploy_ros.bringup.vetting import vet
from uav_deploy_ros.cli.main import main
from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.mission.file.schema import SiteKeys
from uav_deploy_ros.mission.resolved import scenario_text
from uav_deploy_ros.model.errors import InputError

LON, LAT = lon_lat([(100, 0)])[0]
FIELD, LAKE = (
    placemark("Field", box(-300, -300, 300, 300)),
    placemark("Lake", box(99, 99, 150, 150)),
)
NAMED_BY = {
    "clients": {"clients": {"file": "f"}},
    "tracks": {"clients": {"tracks": "f"}},
    "area": {"site": {"base": BASE, "area": "f"}},
}


def read(tmp_path, key, content, files=None):
    save(tmp_path, "f", content)
    return load(tmp_path, **{"site": {"base": BASE}, **NAMED_BY[key]}, files=files or {})


@pytest.mark.parametrize(
    ("key", "content"),
    [
        ("clients", f"lat,lon,People: first visit\n{LAT},{LON},4"),
        ("clients", f"lat,lon,people,population\n{LAT},{LON},4,9"),
        ("clients", f"lat,lon\n{LON},{LAT}"),
        ("clients", f"X,Y\n{LON},{LAT}"),
        ("clients", "X,Y\n100,0"),
        ("clients", "lat,lon\n4723.8645N,00832.8151E"),
        ("clients", f'location\n"[{LAT}, {LON}]"'),
        ("clients", f"lat,lon,count\n{LAT},{LON},1.000\n{LAT},{LON},7"),
        ("clients", "x_m,y_m,data_mb\nm,m,GB\n100,0,1"),
        ("tracks", "id,time,x_m,y_m\na,1772359200000,0,0\na,1772359260000,200,0"),
        ("tracks", "id,team,slot,x_m,y_m\n1,a,0,0,0\n2,a,2,200,0"),
        ("clients", f"lat,lon,count\n{LAT},{LON},12 families"),
        ("area", kml(FIELD, LAKE)),
        ("area", kml(FIELD, placemark("East", box(200, 0, 500, 200)))),
        ("area", kml(FIELD, "<NetworkLink><name>NOTAMs</name></NetworkLink>")),
        ("area", packed({"a.kml": kml(FIELD), "zones.dxf": "0"})),
        ("area", kml(FIELD, described(LAKE, "Birds nest here, so please keep away from them"))),
        ("area", kml(described(FIELD, "Mind the restricted road"))),
    ],
    ids=range(18),
)
def test_the_keys_that_a_warning_offers_keep_the_reading_and_end_it(tmp_path, key, content):
    guessed = read(tmp_path, key, content)
    (offer,) = re.findall("`(files: .*?)`", " ".join(guessed.warnings))
    settled = read(tmp_path, key, content, yaml.safe_load(offer)["files"])
    assert settled.mission == guessed.mission.with_keys(guesses=[]) and not settled.warnings
    again = load_text(scenario_text(guessed), tmp_path / "run/mission.yaml")
    assert scenario_text(again) == scenario_text(guessed)
    for scenario, refused in (
        (guessed, pytest.raises(InputError, match="no guess")),
        (again, pytest.raises(InputError, match=f"(?s)no guess.*{re.escape(offer)}")),
        (settled, nullcontext()),
    ):
        real = scenario.mission.with_keys(rehearsal=True, site=SiteKeys())
        with refused:
            vet(replace(scenario, mission=real), "none")


@pytest.mark.parametrize("command", ["place", "hover"])
def test_a_plan_that_was_made_on_a_guess_flies_no_real_vehicle(tmp_path, command):
    users = save(tmp_path, "f", "X,Y,data_mb\n100,0,1\n0,90,1")
    with pytest.raises(SystemExit, match="0"):
        main([command, str(users), "--out", str(tmp_path / "p.json")])
    scenario = load(tmp_path, site={"base": BASE | {"altitude_amsl_m": 488}}, plan="p.json")
    with pytest.raises(InputError, match=r"(?s)no guess.*x and y are read as"):
        vet(replace(scenario, mission=scenario.mission.with_keys(rehearsal=True)), "none")


def test_keys_overrule_names(tmp_path):
    table = f"B,L,people,Seelen\n{LAT},{LON},1,7"
    columns = {"latitude": "B", "longitude": "L", "count": "seelen"}
    assert read(tmp_path, "clients", table, {"f": {"columns": columns}}).mission.clients.cells == {
        25: 7
    }
    utm = read(tmp_path, "clients", "x,y\n465811,5249478", {"f": {"crs": "EPSG:32632"}})
    assert utm.mission.clients.cells == {25: 1}
    drawing = kml(
        FIELD.replace("Field", "Restricted site"), LAKE, placemark("Old", box(0, 0, 999, 9))
    )
    shapes = {"Restricted site": "fly", "line 3": "avoid", "Old": "ignore"}
    scenario = read(tmp_path, "area", drawing, {"f": {"shapes": shapes}})
    assert scenario.site.area.area == pytest.approx(600**2 - 51**2) and not scenario.warnings


def test_a_small_radius_with_no_unit_is_refused_until_a_key_gives_one(tmp_path):
    save(tmp_path, "f", collection(feature("Point", lon_lat([(5200, 0)])[0], radius=5)))
    with pytest.raises(InputError, match="has no unit"):
        load(tmp_path, site={"no_fly": "f"})
    site = load(tmp_path, site={"no_fly": "f"}, files={"f": {"units": {"radius": "km"}}}).site
    assert not site.area.intersects(site.no_fly[0].buffer(-1)) and site.area.bounds[2] < 210


@pytest.mark.parametrize(
    ("key", "content", "keys", "message"),
    [
        ("area", kml(FIELD, LAKE), {"shapes": {"lake": "avoid"}}, "Did you mean 'Lake'"),
        ("clients", "x_m,y_m\n1,2", {"columns": {"count": "n"}}, "has no column 'n'"),
        ("clients", "x_m,y_m\n1,2", {"units": {"length": "ell"}}, "not a known unit of length"),
        ("clients", "x_m,y_m\n1,2", {"colums": {}}, "Did you mean columns"),
        ("clients", "x_m,y_m\n1,2", {"columns": {"people": "n"}}, "columns.people: must be one of"),
    ],
    ids=range(5),
)
def test_a_key_that_fits_nothing_is_refused(tmp_path, key, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, key, content, {"f": keys})


def test_keys_for_a_file_that_is_not_read_are_warned_of(tmp_path):
    assert "no key names the file g" in read(tmp_path, "area", kml(FIELD), {"g": {}}).warnings[0]
    with pytest.raises(InputError, match="its zones would be flown through"):
        read(tmp_path, "area", kml(FIELD), {"g": {"shapes": {"Lake": "avoid"}}})
