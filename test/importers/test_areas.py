import json
import zipfile

import numpy as np
import pytest
import shapely
from support.places import (
    FRAME,
    L_SHAPE,
    box,
    collection,
    feature,
    kml,
    load,
    lon_lat,
    placemark,
    polygon,
    save,
)

from uav_deploy_ros.importers.shapes.areas import read_area
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame

ZONE = box(0, 100, 50, 140)
L_M2, ZONE_M2 = 600 * 230 + 260 * 240, 50 * 40
FIELD = placemark("Field", L_SHAPE)


def sizes_m2(area, frame=FRAME):
    return [airspace.merged(rings, frame).area for rings in (area.include, area.exclude)]


def fence(ring_m, inclusion):
    return {"inclusion": inclusion, "polygon": FRAME.unproject(ring_m).tolist()}


def plan(polygons=(), circles=(), items=()):
    fences = {"polygons": polygons, "circles": circles}
    return json.dumps({"fileType": "Plan", "geoFence": fences, "mission": {"items": items}})


def survey(ring_m):
    return {"complexItemType": "survey", "polygon": FRAME.unproject(ring_m).tolist()}


FORMS = {
    "KML zone by name": kml(FIELD, placemark("NFZ_2", ZONE)),
    "KML zone by folder": kml(
        FIELD, f"<Folder><name>No fly zones</name>{placemark('a', ZONE)}</Folder>"
    ),
    "KML spaces after commas": kml(FIELD, placemark("keep out", ZONE)).replace(",", ", "),
    "KML undeclared prefix": "\n<?xml version='1.0'?>"
    + kml("<gx:x/>", FIELD, placemark("no-fly", ZONE)),
    "KML path": kml(
        placemark("Field", [*L_SHAPE, L_SHAPE[0]], "LineString"), placemark("no-fly", ZONE)
    ),
    "GeoJSON hole": collection(polygon(L_SHAPE, ZONE)),
    "GeoJSON bare geometry": json.dumps(polygon(L_SHAPE[::-1], ZONE)["geometry"]),
    "GeoJSON zone by flag": collection(polygon(L_SHAPE), polygon(ZONE, no_fly=True)),
    "GeoJSON zone by type": collection(
        polygon(L_SHAPE, no_fly=False), polygon(ZONE, type="exclusion")
    ),
    "GeoJSON two halves": collection(
        polygon(box(-170, 0, 90, 470), ZONE), polygon(box(89, 0, 430, 230))
    ),
    "plan fence": plan(
        [fence(L_SHAPE, True), fence(ZONE, False)], items=[survey(ZONE), {"odd": 1}]
    ),
    "plan survey": plan([fence(ZONE, False)], items=[survey(L_SHAPE)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_area_and_zone(tmp_path, form):
    area = read_area(save(tmp_path, "area", FORMS[form]))
    assert sizes_m2(area) == pytest.approx([L_M2, ZONE_M2], rel=1e-4)
    assert area.fenced == (form == "plan fence")


def test_every_document_of_a_kmz_is_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "area.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(FIELD))
        archive.writestr("files/zones.KML", kml(placemark("no-fly", ZONE)))
        archive.writestr("files/icon.png", b"\x89PNG")
    assert sizes_m2(read_area(tmp_path / "area.kmz")) == pytest.approx([L_M2, ZONE_M2], rel=1e-4)


def test_a_traced_outline_is_thinned_but_stays_within_a_metre(tmp_path):
    angles = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    ring_m = 500 * np.column_stack([np.cos(angles), np.sin(angles)])
    area = read_area(save(tmp_path, "a.json", collection(polygon(ring_m.tolist()))))
    assert len(area.include[0]) < 100 and "smoothed" in area.notes[0]
    assert 499 < airspace.merged(area.include, FRAME).boundary.distance(shapely.Point(0, 0)) <= 500


def test_a_circle_errs_on_the_safe_side(tmp_path):
    centre = [FRAME.latitude, FRAME.longitude]
    circles = [
        {"inclusion": inclusion, "circle": {"center": centre, "radius": radius_m}}
        for inclusion, radius_m in ((True, 300), (False, 50))
    ]
    inside_m2, zone_m2 = sizes_m2(read_area(save(tmp_path, "a.plan", plan(circles=circles))))
    assert 0.98 < inside_m2 / (np.pi * 300**2) < 1 < zone_m2 / (np.pi * 50**2) < 1.02


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (kml(FIELD, placemark("Road", [(0, 0), (99, 0)], "LineString")), "line 3 ('Road'): a line"),
        (kml(FIELD, placemark("Gate", [(0, 0)], "Point")), "('Gate'): a point"),
        (kml(FIELD, placemark("Lake", ZONE)), "('Lake'): lies within another polygon"),
        (kml(FIELD, "<NetworkLink/>"), "is a network link"),
        (kml(FIELD, "<GroundOverlay/>"), "image overlay"),
        (kml(FIELD, "<Placemark><Model/></Placemark>"), "is passed over"),
        (kml(placemark("Bow", [(0, 0), (99, 99), (99, 0), (0, 99)])), "crosses itself"),
        (collection(polygon(L_SHAPE), {"type": "Feature", "geometry": None}), "has no geometry"),
        (collection(polygon(L_SHAPE, ZONE), polygon(box(9, 109, 19, 119))), "lies in a hole"),
        (FORMS["plan fence"], "the fence is the area"),
        (
            plan(items=[survey(ZONE), {"complexItemType": "CorridorScan", "polyline": []}]),
            "Corridor",
        ),
        (collection(feature("Polygon", [[[-37, 144], [-37, 144.01], [-37.01, 144]]])), "swapped"),
    ],
    ids=lambda value: value[-24:],
)
def test_no_shape_is_dropped_or_changed_silently(tmp_path, content, words):
    assert words in " ".join(read_area(save(tmp_path, "area", content)).notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (kml(placemark("Gate", [(0, 0)], "Point")), "has no polygon"),
        (kml(placemark("no-fly", ZONE)), "only no-fly zones"),
        (kml(FIELD, placemark("no-fly wire", [(0, 0), (99, 0)], "LineString")), "must enclose"),
        (kml(placemark("Thin", [(0, 0), (9, 9), (0, 0)])), "encloses nothing"),
        (kml(FIELD)[:-9], "line 3: not valid XML"),
        (kml(FIELD).replace(".", ",", 5), "line 2: .*decimal point"),
        ('<!DOCTYPE kml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><kml>&b;</kml>', "XML entities"),
        ('<!DOCTYPE kml [<!ENTITY a SYSTEM "other.txt">]><kml>&a;</kml>', "XML entities"),
        ("<kml>" + "<Folder>" * 999, "nested over 64"),
        ("[" * 99 + "]" * 99, "nested over 64"),
        ("[" * 200_000, "nested over 64"),
        ("<html></html>", "neither KML nor GPX"),
        ('{"type": "Topology"}', "not a GeoJSON geometry"),
        ('{"type": "Polygon", "type": "Point"}', "given twice"),
        (collection(feature("Polygon", [[[9e5, 4e6], [9e5, 5e6], [8e5, 4e6]]])), "projected"),
        (collection(polygon(ZONE), crs="EPSG:32632"), "look like degrees"),
        (collection(polygon(ZONE), crs="EPSG:999999"), "not a known map projection"),
        (collection(feature("Polygon", [[*lon_lat(ZONE), [0, 0]]])), "stray corner"),
        (collection(*[polygon(ZONE)] * 2001), "over the limit of 2,000 shapes"),
        (collection(feature("Polygon", [[[8 + n % 2, 47] for n in range(999)]])), "edges are"),
        ("lat,lon\n1,2", "a table of places, not an outline"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_area_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"area.*{message}"):
        read_area(save(tmp_path, "area", content))


def test_the_sample_with_a_hole_is_the_same_from_kml_and_geojson(shared):
    first, second = (
        read_area(shared / f"samples/areas/polygon-with-hole.{end}") for end in ("kml", "geojson")
    )
    assert first == second
    assert sizes_m2(first, MapFrame(*first.include[0][0])) == pytest.approx([7570, 4200], rel=0.02)


def test_the_projected_sample_lands_in_beijing(shared):
    area = read_area(shared / "samples/areas/projected-campus.geojson")
    assert np.mean(area.include[0], axis=0) == pytest.approx([40.0, 116.317], abs=0.005)


def test_the_sample_plan_gives_its_survey_polygon_and_home(shared):
    path = shared / "samples/areas/survey.plan"
    area, mission = read_area(path), json.loads(path.read_text())["mission"]
    assert np.allclose(sorted(area.include[0]), sorted(mission["items"][1]["polygon"]), 0, 1e-8)
    assert list(area.base) == mission["plannedHomePosition"] and not area.fenced


def test_each_sample_area_alone_makes_a_mission(shared, tmp_path):
    for path in (shared / "samples/areas").iterdir():
        assert len(load(tmp_path, site={"area": str(path)}).site.grid) > 7


def test_too_many_holes_are_refused_before_any_is_cut_out(tmp_path, monkeypatch):
    def triangle(east, north, size):
        return [[east, north], [east + size, north], [east, north + size], [east, north]]

    holes = [triangle(8.501 + i % 50 * 2e-4, 47.401 + i // 50 * 2e-4, 1e-4) for i in range(2001)]
    polygon = {"type": "Polygon", "coordinates": [triangle(8.5, 47.4, 0.05), *holes]}
    (tmp_path / "sieve.geojson").write_text(json.dumps(polygon))
    monkeypatch.delattr("uav_deploy_ros.mission.site.airspace.merged")
    with pytest.raises(InputError, match="limit of 2,000 rings"):
        read_area(tmp_path / "sieve.geojson")
