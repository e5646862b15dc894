"""Whatever a file holds, a reader gives a sound result or our own error."""

import contextlib
import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest
import shapely
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support.places import (
    FRAME,
    L_SHAPE,
    box,
    collection,
    feature,
    gis_files,
    kml,
    packed,
    placemark,
    polygon,
    save,
)

from uav_deploy_ros.importers.numbers import parse_angle
from uav_deploy_ros.importers.shapes.areas import read_area, read_zones
from uav_deploy_ros.importers.shapes.vicinity import Vicinity
from uav_deploy_ros.importers.tracks import read_tracks
from uav_deploy_ros.importers.users import read_users
from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.mission.resolved import scenario_from_text, scenario_text
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.resources import shared_file

seeded = settings(max_examples=250, derandomize=True, deadline=None, database=None)

KML = kml(
    placemark("a", L_SHAPE),
    placemark("no-fly", box(0, 50, 9, 59)),
    placemark("b", [(1, 1)], "Point"),
)
GEOJSON = collection(
    polygon(L_SHAPE[:3], box(300, 9, 320, 19), name="a"),
    feature("Point", [8.5, 47.4], count=2, radius=30),
    feature("MultiLineString", [[[8.5, 47.4], [8.6, 47.4]]]),
    feature("LineString", [[8.5, 47.4, 0, 1e12], [8.6, 47.4, 0, 1e12]], coordTimes=[["1"], 2]),
    {
        "geometry": [
            {"horizontalProjection": {"type": "Circle", "center": [8.5, 47.4], "radius": 9}}
        ]
    },
    crs={"properties": {"name": "EPSG:4258"}},
)
PLAN = {
    "fileType": "Plan",
    "geoFence": {
        "polygons": [{"inclusion": True, "polygon": [[47.4, 8.5], [47.41, 8.5], [47.4, 8.51]]}],
        "circles": [{"inclusion": False, "circle": {"center": [47.401, 8.501], "radius": 9}}],
    },
    "mission": {"plannedHomePosition": [47.4, 8.5, 400], "items": [{"polygon": []}]},
}
MISSION = yaml.safe_load(scenario_text(load_scenario(None))) | {
    "faults": [{"at_s": 1, "uav": 1, "kind": "crash"}]
}


def _packed():
    book, xlsx, kmz = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["lat", "lon", "count"], [47.4, 8.5, 2]):
        book.active.append(row)
    book.save(xlsx)
    with zipfile.ZipFile(kmz, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", KML)
    return xlsx.getvalue(), kmz.getvalue()


LAYERS = {"a": ([shapely.Polygon(L_SHAPE)], {"name": ["a"], "radius": [1.5]})}
SEEDS = [
    *_packed(),
    packed(gis_files("a.shp", LAYERS, 32632)),
    gis_files("a.gpkg", LAYERS)["a.gpkg"],
    *map(
        str.encode,
        [
            "id,time,lat,lon,count,data_mb\na,0,47.4,8.5,2,1.5\na,60,47°24'N,8 30 1 E,3,2\n",
            'x;y;epsg\n465000,5;5250000;32632\n"465100";5250100;32632\n',
            'id,slot,position\na,1,"47.4, 8.5"\nb,2,POINT (8.5 47.4)\n',
            '<gpx><wpt lat="1" lon="2"/>'
            '<trk><trkpt lat="1" lon="2"><time>10:00</time></trkpt></trk></gpx>',
            "Lat,,NS,Lon (W),,id,date,time\ndeg,min,,deg,min\n47,24.1,N,8,30.5,1,1/2/2026,23:59\n",
            "mgrs;people;t\n32T MT 65711 49465;1 200;0\n32S 465711 5249465;ca. 3;1e12\n",
            "lat,lon,n\n4724.1N,00830.5E,1\n472406N,0083030E,2\n",
            "#saved by\n47.4 8.5\n47.41 8.5\n47.4 8.51\n47.4 8.5\n",
            "QGC WPL 110\n0 0 3 5003 90 0 0 0 47.4 8.5 0 1\n1 0 3 5004 9 0 0 0 47.4 8.5 0 1\n",
            '<event><point lat="47.4" lon="8.5"/><ellipse major="99"/>'
            "<remarks>a: 1<b/></remarks></event>",
            KML,
            GEOJSON,
            json.dumps(PLAN),
        ],
    ),
]
pieces = st.binary(max_size=3) | st.sampled_from(
    [
        word.encode()
        for word in [*"\"',;\t\n\0-.:°<>[]{}&*#9", "nan", "1e999", "9" * 400, "²", "٣", ""]
    ]
)
values = st.recursive(
    st.sampled_from(
        [
            None,
            True,
            0,
            -1,
            1,
            3,
            91,
            1e-9,
            0.5,
            1e6,
            1e300,
            10**400,
            float("nan"),
            "",
            "\0",
            "x",
            "7",
        ]
    ),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["type", "x"]), inner)
    ),
    max_leaves=4,
)


@st.composite
def damaged(draw, originals):
    content = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        content = content[:start] + draw(pieces) + content[start + draw(st.integers(0, 4)) :]
    return content


@st.composite
def with_a_member_replaced(draw, original):
    def members(value):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            if isinstance(value[key], dict | list):
                yield from members(value[key])

    content = json.loads(json.dumps(original))
    places = list(members(content))
    parent, key = places[draw(st.integers(0, len(places) - 1))]
    parent[key] = draw(values)
    return json.dumps(content).encode()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("any")


def read_every_way(path):
    with contextlib.suppress(InputError):
        users = read_users(path, FRAME)
        assert np.isfinite(users.points_m(FRAME)).all() and (users.counts >= 0).all()
        assert len(users.lines) == len(users) > 0
    with contextlib.suppress(InputError):
        area = read_area(path)
        assert (np.abs(np.concatenate(area.include + area.exclude)) <= (90, 180)).all()
    with contextlib.suppress(InputError):
        zones = read_zones(path, Vicinity.around(np.array([(47.4, 8.5)]), 3000)).exclude
        assert all((np.abs(ring) <= (90, 180)).all() for ring in zones)
    with contextlib.suppress(InputError):
        assert np.isfinite(np.concatenate(read_tracks(path, FRAME, 30).points_m)).all()


@settings(seeded, max_examples=500)
@given(damaged(SEEDS) | st.binary(max_size=60))
def test_a_damaged_file_gives_a_result_or_our_own_error(folder, content):
    read_every_way(save(folder, "file", content))


@seeded
@given(with_a_member_replaced(json.loads(GEOJSON)) | with_a_member_replaced(PLAN))
def test_json_of_the_wrong_shape_gives_a_result_or_our_own_error(folder, content):
    read_every_way(save(folder, "file", content))


@seeded
@given(
    with_a_member_replaced(MISSION) | damaged([shared_file("config", "default.yaml").read_bytes()])
)
def test_any_mission_loads_and_rebuilds_or_gives_our_own_error(folder, content):
    try:
        text = scenario_text(load_scenario(save(folder, "mission.yaml", content)))
    except InputError:
        return
    assert scenario_text(scenario_from_text(text)) == text


@seeded
@given(
    st.integers(0, 179),
    st.integers(0, 59),
    st.integers(0, 599),
    st.sampled_from(
        ["{d}°{m}'{s}\"{h}", "{h} {d} {m} {s}", "{d}:{m}:{s} {h}", "{d}d {m}m {s}s {h}"]
    ),
    st.sampled_from("NSEW"),
)
def test_degrees_minutes_and_seconds_come_back_as_written(degrees, minutes, tenths, form, side):
    size = degrees + minutes / 60 + tenths / 36000
    angle, letter = parse_angle(form.format(d=degrees, m=minutes, s=tenths / 10, h=side))
    assert (angle, letter) == (pytest.approx(-size if side in "SW" else size), side)
