"""One site, written in many ways. Each gives the same mission, or a message with the cause."""

import csv
import io
from xml.sax.saxutils import escape

import mgrs
import numpy as np
import openpyxl
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer
from support.places import collection, feature, folder, kml, load, packed, save

from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.geo.hexgrid import HexGrid

seeded = settings(max_examples=200, derandomize=True, deadline=None, database=None)
one_of = st.sampled_from

FRAMES = [
    MapFrame(*place)
    for place in [
        (46.5, 7.5),
        (-33.5, -70.5),
        (35.2, -106.6),
        (-0.41, 36.9),
        (51.48, 0.0),
        (-16.8, 180),
    ]
]
PEOPLE = {10: 40, 24: 1200, 33: 7}
CENTRES_M = HexGrid.rectangle(7, 7).centres[list(PEOPLE)] * 100


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("spellings")


def parts(degrees):
    """Whole degrees and minutes, and seconds to 2 decimals."""
    minutes, hundredths = divmod(round(abs(degrees) * 360_000), 6000)
    return *divmod(minutes, 60), hundredths / 100


def angle_cells(form, degrees, letters, width):
    (d, m, s), side, sign = parts(degrees), letters[degrees < 0], "-" * (degrees < 0)
    return {
        "signed": [f"{degrees:.6f}"],
        "letter": [f"{abs(degrees):.6f}° {side}"],
        "letter column": [f"{abs(degrees):.6f}", side],
        "seconds": [f"{d}°{m}'{s:.2f}\"{side}"],
        "minutes": [f"{side} {d} {m + s / 60:.4f}"],
        "minutes column": [f"{sign}{d}", f"{m + s / 60:.4f}"],
        "three columns": [f"{d}", f"{m}", f"{s:.2f}", side],
        "NMEA": [f"{d:0{width}}{m + s / 60:07.4f}", side],
        "packed": [f"{d:0{width}}{m:02}{s:05.2f}{side}"],
        "radians": [f"{np.radians(degrees):.9f}"],
    }[form]


ANGLE_NAMES = {
    **{form: ["{}"] for form in ("signed", "letter", "seconds", "minutes", "packed")},
    **{form: ["{}", "{} hemisphere"] for form in ("letter column", "NMEA")},
    "minutes column": ["{}", "{} min"],
    "three columns": ["{} deg", "{} min", "{} sec", "{} ref"],
    "radians": ["{} (rad)"],
}


def utm_cell(latitude, longitude):
    zone = int((longitude + 180) // 6) % 60 + 1
    code = (32700 if latitude < 0 else 32600) + zone
    east, north = Transformer.from_crs(4326, code).transform(latitude, longitude)
    return f"{zone}{'CDEFGHJKLMNPQRSTUVWX'[int((latitude + 80) // 8)]} {east:07.0f} {north:07.0f}"


POSITIONS = {
    "MGRS": lambda lat, lon: mgrs.MGRS().toMGRS(lat, lon),
    "UTM": utm_cell,
    "WKT": lambda lat, lon: f"POINT Z ({lon:.6f} {lat:.6f} 9)",
    "Record the location": lambda lat, lon: f"{lat:.6f} {lon:.6f} 900.0 5.0",
    "Coordinates": lambda lat, lon: f"{lat:.6f}, {lon:.6f}",
}


@st.composite
def tables(draw, frame):
    places, comma = frame.unproject(CENTRES_M).tolist(), draw(st.booleans())
    form = draw(one_of([*ANGLE_NAMES, *POSITIONS]))
    if form in POSITIONS:
        groups = [[[form], *([POSITIONS[form](*place)] for place in places)]]
    else:
        names = draw(
            one_of(
                [
                    ("Latitude", "Longitude"),
                    ("LAT", "LNG"),
                    ("Breite", "Länge"),
                    ("gps_lat", "gps_long"),
                ]
            )
        )
        groups = [
            [
                [pattern.format(names[axis]) for pattern in ANGLE_NAMES[form]],
                *(
                    [cell.replace(".", ",") if comma else cell for cell in cells]
                    for cells in (
                        angle_cells(form, p[axis], ("NS", "EW")[axis], 2 + axis) for p in places
                    )
                ),
            ]
            for axis in (0, 1)
        ]
    name = draw(
        one_of(
            [
                "count",
                "Individuals",
                "No. of people",
                "Total population",
                "Einwohner",
                "#affected+ind",
            ]
        )
    )
    thousands = draw(one_of(["", " ", "\xa0", "'", ",", "."]))
    groups.append([[name], *([f"{n:,}".replace(",", thousands)] for n in PEOPLE.values())])
    for other in draw(st.sets(one_of(["ID", "Elevation (m)", "Households", "Site name"]))):
        groups.append([[other], ["1"], ["2"], ["3"]])
    groups = draw(st.permutations(groups))
    rows = [[cell for group in groups for cell in group[row]] for row in range(4)]
    rows = draw(one_of([[], [["Flood survey"], []]])) + rows
    if draw(st.integers(0, 5)) == 0:
        book, file = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(file)
        return file.getvalue()
    text = io.StringIO()
    csv.writer(text, delimiter=draw(one_of(",;\t|")), quoting=draw(one_of([0, 1]))).writerows(rows)
    return text.getvalue().encode(draw(one_of(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


def based(frame):
    return {"latitude": frame.latitude, "longitude": frame.longitude}


@seeded
@given(st.data())
def test_people_are_the_same_in_any_table(scratch, data):
    frame = data.draw(one_of(FRAMES))
    save(scratch, "people", data.draw(tables(frame)))
    scenario = load(scratch, site={"base": based(frame)}, clients={"file": "people"})
    assert scenario.mission.clients.cells == PEOPLE
    assert scenario.clients_m == pytest.approx(CENTRES_M, abs=1.5)


KNOWN = [
    "No-fly zone",
    "NO_FLY",
    "nofly",
    "Do not fly",
    "Exclusions",
    "Keep-out",
    "Flugverbotszone",
]
UNKNOWN = ["Lentokielto", "Helipad", "Red"]
FIELD_M, PAD_M = shapely.box(-300, -300, 300, 300), shapely.box(200, 200, 400, 400)


@st.composite
def drawings(draw, frame, word):
    where, shapes = draw(one_of(["name", "folder", "description", "property"])), []
    as_kml, turn = draw(st.booleans()), draw(one_of([1, -1]))
    for shape, label in ((FIELD_M, "Search area"), (PAD_M, word)):
        ring = frame.unproject(shape.exterior.coords)[::turn, ::-1].tolist()
        said = {"name": "Pad" if shape is PAD_M else "Field", where: label}
        key = draw(one_of(["type", "Zone_Type", "category", "notes"]))
        if as_kml:
            corners = draw(one_of([" ", "\n\t", ", "])).join(f"{x},{y},0" for x, y in ring)
            mark = (
                f"<Placemark><name>{said['name']}</name>"
                f"<description>{escape(said.get('description', ''))}</description><ExtendedData>"
                f'<Data name="{key}"><value>{said.get("property", "")}</value></Data>'
                "</ExtendedData>"
                f"<Polygon><outerBoundaryIs><LinearRing><coordinates>{corners}</coordinates>"
                "</LinearRing></outerBoundaryIs></Polygon></Placemark>"
            )
            tag = draw(one_of(["Folder", "Document"]))
            shapes.append(folder(label, mark, tag=tag) if where == "folder" else mark)
        else:
            facts = {"title": said["name"], key: said.get("property"), "folderId": label}
            shapes.append(feature("Polygon", [ring], description=said.get("description"), **facts))
            if where == "folder":
                shapes.append(
                    {
                        "id": label,
                        "properties": {"class": "Folder", "title": label},
                        "geometry": None,
                    }
                )
            else:
                del shapes[-1]["properties"]["folderId"]
    shapes = draw(st.permutations(shapes))
    text, name = (kml(*shapes), "a.kml") if as_kml else (collection(*shapes), "a.geojson")
    content = text.encode(draw(one_of(["utf-8", "utf-8-sig", "utf-16"])))
    for _ in range(draw(st.integers(0, 2))):
        content, name = packed({name: content}), "a.zip"
    return content, word if where == "name" else "Pad"


@settings(seeded, max_examples=120)
@given(st.data())
def test_a_zone_is_avoided_or_else_named_as_flown(scratch, data):
    frame, word = data.draw(one_of(FRAMES)), data.draw(one_of(KNOWN + UNKNOWN))
    content, name = data.draw(drawings(frame, word))
    save(scratch, "drawing", content)
    scenario = load(scratch, site={"base": based(frame), "area": "drawing"})
    if word in KNOWN:
        assert scenario.site.area.symmetric_difference(FIELD_M.difference(PAD_M)).area < 1
    else:
        assert f"({name!r}): overlaps another polygon" in scenario.warnings[0]
