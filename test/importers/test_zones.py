import json

import numpy as np
import pytest
import shapely
from pytest import approx
from support.places import (
    BASE,
    FRAME,
    box,
    collection,
    described,
    feature,
    folder,
    gis_files,
    kml,
    load,
    lon_lat,
    packed,
    placemark,
    polygon,
    save,
)

from uav_deploy_ros.importers.shapes.areas import read_area
from uav_deploy_ros.kinds.planned.job import read_job
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.errors import InputError

SQUARE, CORNER = box(-300, -300, 300, 300), box(200, 200, 400, 400)
SQUARE_M2, CORNER_M2 = 600**2, 100**2
FIELD, PAD = placemark("Field", SQUARE), placemark("Pad", CORNER)
SHAPES = [shapely.Polygon(SQUARE), shapely.Polygon(CORNER)]


def flown_m2(area):
    inside, zones = (airspace.merged(rings, FRAME) for rings in (area.include, area.exclude))
    return inside.difference(zones).area


def with_zones(tmp_path, content, **keys):
    save(tmp_path, "field.kml", kml(FIELD))
    site = {"base": BASE, "area": "field.kml", "no_fly": save(tmp_path, "zones", content).name}
    return load(tmp_path, site=site, fleet={"uavs": 3}, **keys)


def pairs(ring_m):
    return "".join(f"{lat} {lon}\n" for lon, lat in lon_lat(ring_m))


def waypoints(*items):
    rows = (
        f"0\t0\t3\t{command}\t{size}\t0\t0\t0\t{lat}\t{lon}\t0\t1\n"
        for command, size, points_m in [(16, 0, [(0, 0)]), *items]
        for lon, lat in lon_lat(points_m)
    )
    return "QGC WPL 110\n" + "".join(rows)


def event(name, kind, points_m, detail=""):
    (lon, lat), *_ = corners = lon_lat(points_m)
    links = "".join(f'<link point="{y},{x},0"/>' for x, y in corners if len(corners) > 1)
    return (
        f'<event type="{kind}"><point lat="{lat}" lon="{lon}"/>'
        f'<detail>{links}<contact callsign="{name}"/>{detail}</detail></event>'
    )


MARKED = {
    "nested document": kml(FIELD, folder("No-fly zones", PAD, tag="Document")),
    "plural folder": kml(folder("Area and exclusions", FIELD, folder("Exclusions", PAD))),
    "description": kml(FIELD, described(PAD, "&lt;b&gt;No-fly zone&lt;/b&gt;")),
    "mention": kml(
        described(FIELD, "Avoid the pad"), described(PAD, "Crews say keep away from it")
    ),
    "balloon": kml(FIELD, described(PAD, "<table><tr><td>Type</td><td>NFZ</td></tr></table>")),
    **{
        name: kml(FIELD, placemark(name, CORNER))
        for name in ("Don't fly!", "NoFlyZone2", "Sperrgebiet", "Zona de exclusión", "禁飞区")
    },
    "CalTopo folder": collection(
        {"id": "f", "properties": {"class": "Folder", "title": "No-fly"}, "geometry": None},
        polygon(SQUARE),
        polygon(CORNER, folderId="f"),
    ),
    **{
        str(mark): collection(polygon(SQUARE, restrictions="none"), polygon(CORNER, **mark))
        for mark in (
            {"zoneType": "no-fly"},
            {"Type": "Exclusive"},
            {"tags": {"keep_out": 1.0}},
            {"flyable": False},
            {"remark": "Prohibited area"},
        )
    },
    "shapefile": packed(gis_files("a.shp", {"a": (SHAPES, {"NO_FLY": [0, 1]})}, 32632)),
    "two shapefiles": packed(
        gis_files("field.shp", {"field": (SHAPES[:1], {"n": [1]})})
        | gis_files("no_fly.shp", {"no_fly": (SHAPES[1:], {"n": [1]})}, 2056)
    ),
    "GeoPackage": gis_files(
        "a.gpkg", {"field": (SHAPES[:1], {"n": [1]}), "Keep out": (SHAPES[1:], {"n": [1]})}, 3857
    )["a.gpkg"],
    "data package": packed(
        {
            "MANIFEST/manifest.xml": "<MissionPackageManifest/>",
            "a/field.kmz": packed({"doc.kml": kml(FIELD)}),
            "b/b.cot": event("Pad", "u-d-r", CORNER, "<remarks>no fly</remarks>"),
        }
    ),
    "fence items": waypoints((5000, 0, [(0, 0)]), (5001, 4, SQUARE), (5002, 4, CORNER)),
}


@pytest.mark.parametrize("form", MARKED)
def test_a_zone_is_avoided_however_it_is_marked(tmp_path, form):
    area = read_area(save(tmp_path, "area", MARKED[form]))
    assert flown_m2(area) == approx(SQUARE_M2 - CORNER_M2, rel=1e-4)
    assert [use.use for use in area.uses] == ["flown", "avoided"]
    assert any("is avoided, because" in note for note in area.notes) == (form == "mention")


@pytest.mark.parametrize(
    "content",
    [
        kml(placemark("Non-restricted field", SQUARE)),
        kml(placemark("Field outside the no-fly zone", SQUARE)),
        kml(described(FIELD, "Restrictions: none. No-fly zones: see the other file")),
        kml(folder("Exclusion zone survey", FIELD)),
        kml(FIELD).replace(",0 ", ",0, "),
        kml(FIELD).replace(",0 ", ",").replace(",0<", "<"),
        "#saved by Mission Planner 1.3\n" + pairs([*SQUARE, SQUARE[0]]).replace(".", ","),
        "#saved by APM Planner 1.3\n" + pairs([(0, 0), *SQUARE, SQUARE[0]]),
        event("Field", "u-d-f", [*SQUARE, SQUARE[0]]),
    ],
    ids=range(9),
)
def test_the_field_alone_is_flown_whole(tmp_path, content):
    assert flown_m2(read_area(save(tmp_path, "area", content))) == approx(SQUARE_M2, rel=1e-4)


def test_a_shapefile_is_read_with_the_files_beside_it(tmp_path):
    for name, content in gis_files("a.shp", {"a": (SHAPES, {"name": ["a", "NFZ"]})}, 2056).items():
        save(tmp_path, name, content)
    assert flown_m2(read_area(tmp_path / "a.shp")) == approx(SQUARE_M2 - CORNER_M2, rel=1e-4)
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match="look like projected"):
        read_area(tmp_path / "a.shp")


def test_every_unknown_shape_in_the_area_is_named_however_many(tmp_path):
    ponds = [placemark(f"Pond {n}", box(10 * n, 0, 10 * n + 1, 8)) for n in range(25)]
    wires = [placemark(f"Wire {n}", [(0, n), (99, n)], "LineString") for n in range(25)]
    said = " ".join(read_area(save(tmp_path, "a", kml(FIELD, PAD, *ponds, *wires))).notes)
    assert "('Pad'): overlaps another polygon ('Field') and is flown" in said
    assert all(f"'{kind} {n}'" in said for kind in ("Pond", "Wire") for n in range(25))


def test_a_zone_may_be_larger_than_the_area(tmp_path):
    circle = described(placemark("Airfield", [(1000, 0)], "Point"), "Radius: 1 km")
    assert "('Airfield'): overlaps" in read_area(save(tmp_path, "a", kml(FIELD, circle))).notes[0]
    park = described(
        placemark("Park", box(200, -999, 999, 999)), "Rangers say drones are forbidden"
    )
    area = read_area(save(tmp_path, "a", kml(placemark("Search area", SQUARE), park)))
    assert flown_m2(area) == approx(500 * 600, rel=1e-4)


CENTRE, FAR = lon_lat([(1000, 0), (5100, 0)])
RINGS = "".join(f'<ellipse major="{m}" minor="{m}"/>' for m in ("200.125", 800, 400))


def volume(unit, **shape):
    geometry = [{"uomDimensions": unit, "horizontalProjection": shape}]
    return json.dumps({"UASZoneList": [{"restriction": "PROHIBITED", "geometry": geometry}]})


@pytest.mark.parametrize(
    ("content", "radius_m"),
    [
        (collection(feature("Point", CENTRE, radius="0,8 km")), 800),
        (collection(feature("Point", CENTRE, radius=0.5, radiusUnits="NM")), 926),
        (collection(feature("Point", CENTRE, radius_km=0.875)), 875),
        (collection(feature("Point", CENTRE, **{"Diameter (ft)": "5,000"})), 762),
        (kml(described(placemark("Mast", [(1000, 0)], "Point"), "Radius: 0.5 mi")), 804.7),
        (kml(placemark("Mast, 0.5 nautical mile radius", [(1000, 0)], "Point")), 926),
        (json.dumps({"type": "Point", "coordinates": CENTRE, "extent": {"radius": 800}}), 800),
        (volume("M", type="Circle", center=CENTRE, radius=800), 800),
        (volume("FT", type="Circle", center=CENTRE, radius=2500), 762),
        (waypoints((5004, 800, [(1000, 0)])), 800),
        (event("Mast", "u-d-c-c", [(1000, 0)], '<shape><ellipse major="800"/></shape>'), 800),
        (event("Mast", "u-d-c-c", [(1000, 0)], f"<shape>{RINGS}</shape>"), 800),
        (event("Mast", "u-d-c-e", [(1000, 0)], '<ellipse major="99" minor="800"/>'), 800),
        (collection(feature("Point", CENTRE, inner_radius=300, outer_radius=800)), 800),
        (collection(feature("Point", CENTRE, Bufferzone="0.8 km")), 800),
        (collection(feature("Point", CENTRE, Schutzradius=800)), 800),
    ],
    ids=range(16),
)
def test_a_radius_has_its_unit(tmp_path, content, radius_m):
    (zone,) = with_zones(tmp_path, content).site.no_fly
    assert zone.boundary.distance(shapely.Point(1000, 0)) == approx(radius_m, abs=0.5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (collection(feature("Point", CENTRE, radius="2 furlongs")), "'furlongs' is not a known"),
        (collection(feature("Point", CENTRE, radius="wide")), "'wide' is not a length"),
        (kml(PAD, placemark("Mast", [(0, 99)], "Point")), "'Mast'.*must enclose an area"),
        (waypoints((5002, 4, CORNER[:3])), "has 3 of its 4 corners"),
        (packed({"a.shp": b"\0\0\x27\x0a"}), "no .shx file"),
        (packed({"a.shp": b"\0\0\x27\x0a", "a.shx": b"x", "a.dbf": b"x"}), "damaged"),
        (packed({"a.shp": b"\0\0\x27\x0a", "a.shx": b"x"}), "no .dbf file"),
        (collection(feature("Point", FAR, Afstand="5 km")), "'Afstand' may be that radius"),
        (collection(feature("Point", FAR, radius=5)), "has no unit"),
        (collection(polygon(CORNER), polygon(box(-999, -999, 999, 999), name="High")), "'High'"),
        (collection(polygon(CORNER), polygon(box(-9, -9, 9, 9), name="Pad")), "site.base.*'Pad'"),
        (b"SQLite format 3\0" + bytes(200), "no GeoPackage"),
        (packed({"a.pdf": "x"}), "no map file.*'a.pdf'"),
        (packed({"a.zip": packed({"a.zip": packed({"a.zip": packed({})})})}), "nested over 3"),
        (
            packed(
                dict.fromkeys(["a.kmz", "b.kmz"], packed({"x.png": bytes(2**25), "a.kml": kml()}))
            ),
            "over the limit",
        ),
    ],
    ids=range(15),
)
def test_a_zone_that_cannot_be_read_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        with_zones(tmp_path, content)


@pytest.mark.parametrize(
    "zone",
    [
        feature("Point", FAR, Bufferzone="4.9 km"),
        feature("LineString", lon_lat([(400, -900), (400, 900)]), buffer_m=200),
        polygon(box(4000, -900, 4100, 900), Bufferzone="3,800 m"),
    ],
    ids=["point", "line", "polygon"],
)
def test_a_buffer_brings_a_zone_to_the_site(tmp_path, zone):
    area = with_zones(tmp_path, collection(zone)).site.area
    assert area.intersects(shapely.Point(110, 0)) and not area.intersects(shapely.Point(201, 0))


def test_the_mission_names_the_radius_or_ignores_a_zone(tmp_path):
    country = polygon(box(-9e4, -9e4, 9e4, 9e4), name="Above 120 m")
    keys = {"columns": {"radius": "Afstand"}, "shapes": {"Above 120 m": "ignore"}}
    zones = collection(feature("Point", FAR, Afstand="4.9 km"), country)
    assert with_zones(tmp_path, zones, files={"zones": keys}).site.area.bounds[2] < 250


def test_an_unmarked_polygon_within_the_area_is_avoided_unless_people_are_in_it(tmp_path):
    pad, ann = placemark("Pad", box(100, 100, 200, 200)), placemark("Ann", [(150, 150)], "Point")
    assert flown_m2(read_area(save(tmp_path, "a", kml(FIELD, pad)))) == approx(350_000, rel=1e-4)
    job = read_area(save(tmp_path, "a", kml(FIELD, pad, ann)), with_points=True)
    sector = read_area(save(tmp_path, "a", kml(FIELD, pad.replace("Pad", "Sector B"))))
    assert [flown_m2(job), flown_m2(sector)] == approx([SQUARE_M2] * 2, rel=1e-4)


def test_a_zone_in_the_client_file_is_avoided(tmp_path):
    zone, ann = placemark("No-fly", CORNER), placemark("Ann", [(0, 99)], "Point")
    save(tmp_path, "people.kml", kml(zone, ann))
    scenario = load(tmp_path, site={"base": BASE}, clients={"file": "people.kml"})
    assert not scenario.site.area.intersects(shapely.Point(250, 250)) and not scenario.warnings


def test_a_plan_or_a_prior_does_not_lose_the_zones_of_its_file(tmp_path):
    job = save(
        tmp_path,
        "job.kml",
        kml(FIELD, placemark("No-fly", CORNER), placemark("Ann", [(0, 99)], "Point")),
    )
    with pytest.raises(InputError, match=r"'No-fly'.*would not be avoided"):
        read_job(job, None, None, print)
    with pytest.raises(InputError, match=r"'No-fly'.*would not be avoided"):
        load(tmp_path, planner={"prior": "job.kml"})
    load(tmp_path, site={"base": BASE, "area": "job.kml"}, planner={"prior": "job.kml"})
    assert len(read_job(job, None, tmp_path / "mission.yaml", print).users) == 1


def test_a_geopackage_with_unsaved_edits_is_refused(tmp_path):
    save(tmp_path, "a.gpkg-wal", "edits")
    with pytest.raises(InputError, match="latest edits"):
        read_area(save(tmp_path, "a.gpkg", MARKED["GeoPackage"]))


def test_a_long_edge_is_straight_in_degrees(tmp_path):
    south = FRAME.unproject([(0, 100)])[0, 0]
    ring = [[5, south], [12, south], [12, 50], [5, 50], [5, south]]
    site = with_zones(tmp_path, collection(feature("Polygon", [ring]))).site
    assert site.area.bounds[3] == approx(100, abs=0.2)


def test_of_a_countrys_zones_only_the_near_ones_count(tmp_path):
    far = [
        placemark("Far", box(east, north, east + 99, north + 99))
        for east in range(9000, 59000, 1000)
        for north in range(0, 50000, 1000)
    ]
    labels = placemark("Pad", [(300, 300)], "Point"), placemark("Stray", [(0, 9e4)], "Point")
    scenario = with_zones(tmp_path, packed({"doc.kml": kml(*far, PAD, *labels)}))
    assert (scenario.site.area.area, len(scenario.site.no_fly)) == (approx(350_000), 1)
    assert "over 3 km from the site: 2,501 zones" in " ".join(scenario.warnings)
    assert "is it the right file?" in with_zones(tmp_path, kml(far[0])).warnings[0]


def test_a_site_in_the_hole_of_a_zone_can_be_flown(tmp_path):
    world = [[-180, -85], [180, -85], [180, 85], [-180, 85], [-180, -85]]
    zone = feature("Polygon", [world, lon_lat(box(-200, -400, 400, 400))])
    assert with_zones(tmp_path, collection(zone)).site.area.area == approx(500 * 600, rel=1e-4)


def test_a_zone_on_the_far_side_of_the_earth_does_not_reach_the_site(tmp_path):
    ring = [[170, 40], [-160, 40], [-160, 50], [170, 50]]
    assert not with_zones(tmp_path, collection(feature("Polygon", [ring]))).site.no_fly


def test_a_narrow_strip_is_served_from_beside_it(tmp_path):
    strip = shapely.affinity.rotate(shapely.box(0, 0, 120, 38), 20)
    save(tmp_path, "strip", collection(polygon(np.array(strip.exterior.coords)[:-1].tolist())))
    assert len(load(tmp_path, site={"area": "strip"}, fleet={"uavs": 2}).site.grid) > 2
    with pytest.raises(InputError, match=r"site\.area: is too narrow"):
        load(tmp_path, site={"area": "strip", "corridors": False})


def test_a_balloon_of_tags_that_are_left_open_is_still_read(tmp_path):
    pad = described(PAD, "No-fly zone. " + "&lt;a " * 4000 + "&amp;#" + "9" * 5000)
    assert flown_m2(read_area(save(tmp_path, "a", kml(FIELD, pad)))) == approx(350_000, rel=1e-4)
