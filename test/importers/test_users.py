import io
import zipfile

import numpy as np
import openpyxl
import pytest
from pyproj import Transformer
from support.places import FRAME, box, collection, feature, kml, placemark, polygon, save

from uav_deploy_ros.importers.users import read_users
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.model.errors import InputError

ROWS = [(-37.8125, 144.9625, 3), (-37.825, 144.975, 1200)]
CLEAN = "latitude,longitude,count\n-37.8125,144.9625,3\n-37.825,144.975,1200\n"
NAMED = "name,lat,lon,count\n{0},-37.8125,144.9625,3\n{0},-37.825,144.975,1200\n"
UTM = [Transformer.from_crs(4326, 32755).transform(*row[:2]) for row in ROWS]


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"sheet {number}")
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def zipped(name, text):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return file.getvalue()


def each_row(pattern):
    return "".join(pattern.format(lat=lat, lon=lon, n=n) for lat, lon, n in ROWS)


def utm(header, suffix):
    rows = (f"{x},{y},{row[2]}{suffix}\n" for (x, y), row in zip(UTM, ROWS, strict=True))
    return f"{header}\n{''.join(rows)}"


POINTS_KML = kml(
    each_row(
        '<Placemark><ExtendedData><Data name="People"><value>{n}</value></Data></ExtendedData>'
        "<Point><coordinates> {lon}, {lat}, 0 </coordinates></Point></Placemark>"
    )
)
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Western code page": NAMED.format("Café Zürich").encode("cp1252"),
    "Japanese code page": NAMED.format("表示ポイント").encode("cp932"),
    "Cyrillic header": CLEAN.replace("latitude,longitude", "Широта,Долгота").encode("cp1251"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "decimal comma": "sep=;\nBreite;Länge;Anzahl\n-37,8125;144,9625;3\n-37,825;144,975;1.200\n",
    "quoted decimal comma": 'lat,lng,count\n"-37,8125","144,9625",3\n"-37,825" ,"144,975",1200',
    "thousands comma": CLEAN.replace("1200", '"1,200"'),
    "long names": CLEAN.replace(CLEAN[:24], " GPS_LAT ,Longitude (°E),Number of people"),
    "camel case": CLEAN.replace("latitude,longitude", "decimalLatitude,decimalLongitude"),
    "title": f'Location\n"Flood survey, sheet 1\n\n{CLEAN}',
    "empty rows": CLEAN.replace("\n", "\n,,\n \n"),
    "units, comment and total": CLEAN.replace("count\n", "count\ndeg,deg,\n# east bank\n")
    + "Total,,1203",
    "two files joined": CLEAN.replace("3\n", "3\nlatitude,longitude,count\n"),
    "quoted line break": NAMED.format('"two,\nlines"'),
    "typographic minus": CLEAN.replace("-", "−"),
    "hemisphere letters": "lat,lon,count\n37.8125 S,E144.9625,3\n37.825°s,144.975 east,1200",
    "hemisphere columns": "lat,lat_ref,lon,lon_ref,count\n"
    + each_row("{lat},S,{lon},E,{n}\n").replace("-", ""),
    "minutes": "lat,lon,count\nS 37° 48.75',E 144 57.75,3\n-37:49.5,144°58.5′,1200",
    "seconds": "lat;lon;count\n37°48'45\"S;144d57m45sE;3\n37º 49’ 30,0” S;144 58 30 E;1200".encode(
        "cp1252"
    ),
    "one column": "Coordinates,count\n" + each_row('"{lat}, {lon}",{n}\n'),
    "WKT": "WKT,count\n" + each_row("POINT ({lon} {lat}),{n}\n"),
    "x and y": "X,Y,Location,count\n" + each_row("{lon},{lat},The mill,{n}\n"),
    "swapped": CLEAN.replace("latitude,longitude", "longitude,latitude"),
    "swapped letters": "lat,lon,count\n144.9625E,37.8125S,3\n37.825S,144.975E,1200",
    "EPSG column": utm("x,y,count,epsg", ",32755"),
    "UTM zone": utm("Easting,Northing,count,Zone", ",55H"),
    "xlsx": workbook(
        [["Notes"]], [["Survey"], [], [None, "Lat", "Long", "Count"], *[(None, *r) for r in ROWS]]
    ),
    "xlsx of text": workbook([["lat", "lon", "count"], ["37°48,75'S", "144,9625", "3"], ROWS[1]]),
    "GeoJSON": collection(*(feature("Point", [lon, lat, 9], Count=n) for lat, lon, n in ROWS)),
    "projected GeoJSON": collection(
        *(feature("MultiPoint", [xy], count=row[2]) for xy, row in zip(UTM, ROWS, strict=True)),
        crs={"type": "name", "properties": {"name": "EPSG:32755"}},
    ),
    "KML": POINTS_KML,
    "KMZ": zipped("doc.kml", POINTS_KML),
    "letters beside": "Latitude,N/S,Longitude,E/W,People\n"
    + each_row("{lat},S,{lon},E,{n}\n").replace("-", ""),
    "letters with no name": "lat,,lon,,count\n"
    + each_row("{lat},S,{lon},E,{n}\n").replace("-", ""),
    "both letters": "lat,lon,Hemisphere,count\n"
    + each_row("{lat},{lon},SE,{n}\n").replace("-", ""),
    "side in the name": CLEAN.replace("latitude,", "Latitud (Sur),").replace("-", ""),
    "side in the name and signs": CLEAN.replace("latitude,", "Latitude (°S),"),
    "side in a row": CLEAN.replace("count\n", "count\n°S,°E,\n").replace("-", ""),
    "minutes columns": "Lat,Lat min,Lon,Lon min,count\n"
    "-37,48.75,144,57.75,3\n-37,49.5,144,58.5,1200",
    "parts and letters": "LatD;LatM;LatS;NS;LonD;LonM;LonS;EW;count\n"
    "37;48;45;S;144;57;45;E;3\n37;49;30,0;S;144;58;30;E;1200",
    "row of dashes": CLEAN.replace("count\n", "count\n-,-,-\n"),
    "minutes with exponents": "```\nLat,Lat min,Lon,Lon min,count\n"
    "-3.7e1,4.875e1,144,57.75,3\n-37,49.5,144,58.5,1200\n```",
    "merged names": workbook(
        [
            ["Latitude", None, "Longitude", None, "People"],
            ["°", "'", "°", "'"],
            [-37, 48.75, 144, 57.75, 3],
            [-37, 49.5, 144, 58.5, 1200],
        ]
    ),
    "name above": "Coordinates,,People\nLat,Lon,\n" + each_row("{lat},{lon},{n}\n"),
    "line break in a name": CLEAN.replace("count", '"Number of\npeople"'),
    "NMEA": "lat,ns,lon,ew,count\n3748.750,S,14457.750,E,3\n3749.5,S,14458.5,E,1200",
    "bare NMEA": "lat,lon,count\n-3748.75,14457.75,3\n-3749.5,14458.5,1200",
    "packed seconds": "position,count\n374845S1445745E,3\nS374930 E1445830,1200",
    "surveyor's angles": "Lat (DD.MMSS),Lon (DD.MMSS),count\n"
    "-37.4845,144.5745,3\n-37.493,144.583,1200",
    "minutes in one cell": "gps;count\nS37 48.75 E144 57.75;3\n37 49.5,S,144 58.5,E;1200",
    "O for Ost": "Breite,Länge,Anzahl\n37.8125 S,144.9625 O,3\n37.825 S,144.975 O,1200",
    "UTM names": utm("UTM Easting (m),UTM Northing (m),count,UTM Zone", ",55H"),
    "radians": "lat (rad),lon (rad),count\n"
    + "".join(f"{np.radians(lat)},{np.radians(lon)},{n}\n" for lat, lon, n in ROWS),
    "E7": "latitudeE7,longitudeE7,count\n-378125000,1449625000,3\n-378250000,1449750000,1200",
    "world copy": CLEAN.replace("144.9625", "-215.0375").replace("144.975", "-215.025"),
    "geopoint": "site_gps,count\n" + each_row("{lat} {lon} 12.0 4.5,{n}\n"),
    "map link": "Location;count\n" + each_row("geo:{lat},{lon};{n}\n"),
    **{
        link[:44]: "Location;count\n" + each_row(link + ";{n}\n")
        for link in [
            "https://www.google.com/maps/place/" + "A+" * 250 + "/@1.5,2.5,17z/data=!3m1"
            "!8m2!3d1.5!4d2.5!3m3!8m2!3d{lat}!4d{lon}!16s",
            "https://www.google.com/maps/place/{lat},{lon}/@1.5,2.5,17z",
            "https://maps.google.com/?ll=1.5,2.5&q={lat}%2C{lon}",
            "https://maps.apple.com/?q=Camp&ll={lat},{lon}",
            "https://www.openstreetmap.org/?mlat={lat}&mlon={lon}#map=17/1.5/2.5",
            "geo:0,0?q={lat},{lon}(Camp)",
        ]
    },
    "Chinese header": CLEAN.replace("latitude,longitude,count", "纬度,经度,人数").encode("gbk"),
    "degree signs alone": "lat,lon,count\n37.8125° S,144.9625° E,3\n–37.825,144.975,1200".encode(
        "cp1252"
    ),
    "survey labels": "Where is the house of the family;_Where is the house of the family_latitude;"
    "_Where is the house of the family_longitude;How long here;count\n"
    + each_row("{lat} {lon} 0 0;{lat};{lon};2;{n}\n"),
    "long header": CLEAN.replace("count", "count" + f",{'question ' * 9}" * 300).replace(
        "3\n", f"3{',x' * 300}\n"
    ),
    "UTM in one cell": "Position,count\n"
    + "".join(f"55H {x:.3f}E {y:.3f}N,{row[2]}\n" for (x, y), row in zip(UTM, ROWS, strict=True)),
    "UTM S for south": utm("Easting,Northing,count,Zone", ",55S"),
    "UTM hemisphere": utm("UTM X,UTM Y,count,Zone,Hemisphere", ",55,S"),
    "HXL": "Ort,B,L,Fam.,Gesamt\n#loc+name,#geo+lat,#geo+lon,#affected+hh,#affected+ind\n"
    + each_row("a,{lat},{lon},1,{n}\n"),
    "other count": CLEAN.replace("count", "Personnes affectées"),
    "count with words": CLEAN.replace(",3", ",ca. 3").replace("1200", "1 200 people"),
    "count of another country": CLEAN.replace("1200", "1.200"),
    "thousands in the name": CLEAN.replace("count", "Population (thousands)")
    .replace(",3", ",0.003")
    .replace("1200", "1.2"),
    "zipped table": zipped("survey/people.csv", CLEAN),
    **{
        f"balloon {number}": kml(
            each_row(
                f"<Placemark><description>{text}</description>"
                "<Point><coordinates>{lon},{lat}</coordinates></Point></Placemark>"
            ).replace("1200", "1\xa0200")
        )
        for number, text in enumerate(
            [
                "<![CDATA[<table><tr><th>Tents</th><td>9</td></tr>"
                "<tr><th>People</th>\n<td><p>{n}</p></td></tr></table>]]>",
                "<table><tr><th>Tents</th><th>People</th></tr>"
                "<tr><td>9</td><td>{n}</td></tr></table>",
                "&lt;b&gt;People&lt;/b&gt;: {n}&lt;br&gt;12 tents",
                "Tents: 9, people: {n}, seen at 10:30",
                "tents=9 count={n} dogs=2",
                "About {n} people on the roof",
            ]
        )
    },
    "GPX": "<gpx>"
    + each_row('<wpt lat="{lat}" lon="{lon}"><desc>people: {n}.</desc></wpt>')
    + "</gpx>",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_what_the_clean_file_gives(tmp_path, form):
    users = read_users(save(tmp_path, "clients.dat", FORMS[form]))
    assert np.column_stack([users.degrees, users.counts]) == pytest.approx(np.array(ROWS), abs=1e-7)
    assert users.metres is None


@pytest.mark.parametrize(
    ("form", "words"),
    [("swapped", "swapped"), ("UTM zone", "EPSG:32755"), ("units, comment and total", "totals")],
)
def test_a_conversion_is_noted(tmp_path, form, words):
    assert words in read_users(save(tmp_path, "c.csv", FORMS[form])).notes[0]


def test_metres_and_data_sizes_are_read(tmp_path):
    users = read_users(save(tmp_path, "c.csv", "X (m);Y (m);Data (MB)\n1.200,5;-3;1,250\n4;5;6\n"))
    assert users.points_m(FRAME).tolist() == [[1200.5, -3], [4, 5]]
    assert (users.data_mb.tolist(), users.counts.tolist()) == ([1.25, 6], [1, 1])


def test_a_swap_within_range_is_undone_only_beside_a_known_site(tmp_path):
    path = save(tmp_path, "c.csv", "lat,lon\n8.546,47.398\n")
    assert read_users(path).degrees.tolist() == [[8.546, 47.398]]
    assert read_users(path, FRAME).degrees.tolist() == [[47.398, 8.546]]


def test_a_datum_in_the_header_is_converted(tmp_path):
    users = read_users(save(tmp_path, "c.csv", "Lat (ED50),Lon (ED50)\n47.397742,8.545594"))
    assert 100 < np.hypot(*users.points_m(FRAME)[0]) < 150


def test_longitudes_may_count_on_across_the_date_line(tmp_path):
    users = read_users(save(tmp_path, "c.csv", "lat,lon\n-16.8,179.75\n-16.8,180.25\n"))
    assert users.degrees[:, 1].tolist() == [179.75, -179.75]


def test_what_is_not_a_client_is_noted(tmp_path):
    shapes = (
        [placemark(n, [(0, 0)], "Point") for n in ("Base", "Ann")],
        placemark("Field", box(0, 0, 9, 9)),
    )
    users = read_users(save(tmp_path, "job.kml", kml(*shapes[0], shapes[1])))
    assert users.lines.tolist() == [3]
    assert "'Field'" in users.drawn[0] and "'Base'" in users.drawn[1]
    book = workbook(*[[["lat", "lon"], [1.5, 2.5]]] * 2)
    assert "'sheet 1' is passed over" in read_users(save(tmp_path, "c.xlsx", book)).notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"Title\n\n{CLEAN}\nn/a,144.9,1", "line 7: latitude 'n/a' is not an angle"),
        (NAMED.format('"a\nb"') + "c,,144.9,1", "line 6: latitude is empty"),
        (CLEAN + "#N/A,#N/A,1", "line 4: latitude '#N/A'"),
        (CLEAN + "nan,144.9,1", "line 4: latitude 'nan'"),
        (CLEAN + "144.9,-37.8,1", "line 4: .*out of range. They look swapped"),
        (CLEAN + "-37.8,200,1", "line 4: .*out of range"),
        (CLEAN + "-37.8 N,144.9,1", "line 4: .*both a minus and the letter N"),
        (CLEAN + "37.8 S,44.9 N,1", "line 4: the hemisphere letters do not fit"),
        (CLEAN + "37°75'S,144.9,1", "line 4: .*minutes or seconds"),
        (CLEAN + "-37,8,144,9,1", "line 4: has 5 cells.*decimal comma"),
        (CLEAN + "-378.146.194,144.9,1", "line 4: .*lost the decimal point"),
        (CLEAN + "-37.8,144.9,2.5", "line 4: count '2.5' must be a whole number"),
        (CLEAN + "-37.8,144.9,40-50", "line 4: count '40-50' is not one number"),
        (CLEAN + "-37.8,144.9,2k", "line 4: count '2k' is not one number"),
        (CLEAN + "-3748.5,14457.5,1", "line 4: .*out of range"),
        (CLEAN + "37.8 S,44.9 O,1", "line 4: .*east in German and west in French"),
        ("lat,lat min,lon,lon min\n46,30,7,30\n46,,7,30", "line 3: latitude_minutes is empty"),
        ("lat,lat min,lon,lon min\n46,n/a,7,30\n46,30,7,30", "line 2: latitude '46 n/a'"),
        ("lat,other,lon,lon min\n46,30,7,30", "line 1: .*no column gives its minutes"),
        ("name,lat,lon\nAnn,-,-\nBo,47.1,8.5", "line 2: latitude '-'"),
        ("mgrs\n32T LS 8502 50827", "line 2: position"),
        ("mgrs\n32U LS 85020 50827", "line 2: .*no place on the MGRS grid"),
        ("utm\n32H 385020 1150827", "line 2: .*outside the band H"),
        ("x_m,y_m,data_mb\nm,m,floppies\n1,2,3", "'floppies' is not a known unit of data"),
        (CLEAN + "-37.8,144.9,-1", "line 4: count '-1'"),
        (CLEAN + "-37.8,144.9,1e30", "line 4: .*limit of 1,000,000"),
        (NAMED.format('"open'), "line 2: .*quotes"),
        ('x_m,y_m\n"1,200",5', "line 2: .*decimal or thousands"),
        (utm("latitude,longitude,count", ""), "line 2: .*projected"),
        (utm("x,y,count", ""), "line 2: .*projected"),
        (utm("easting,northing,count,zone", ",55"), "line 2: .*55H or 55 south"),
        ("start lat,end lat,lon\n1,2,3", "both 'start lat' and 'end lat'"),
        ("Lat (GCJ-02),Lon (GCJ-02)\n39.9,116.4", "GCJ02 shifts places"),
        ('position\n"https://www.google.com/maps/@47.1,8.5,17z"', "centre of the view"),
        ("position\nhttps://www.openstreetmap.org/#map=17/47.1/8.5", "centre of the view"),
        ("position\nhttps://maps.app.goo.gl/a1B2", "short link"),
        ("lat,lon" + ",a" * 999 + "\n47.1,8.5", "limit of 1,000 columns"),
        ("47.1,8.5\n", "no row names the columns"),
        ("lat,lon\n\n", "no rows below the header"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected Excel"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01", "not a text file"),
        (workbook([["lat", "lon"], [1, 2], [], [True, 2]]), "line 4: latitude 'True'"),
        (zipped("xl/workbook.xml", "<x"), "damaged"),
        (zipped("xl/workbook.xml", '<!DOCTYPE x [<!ENTITY a "b">]><x/>'), "XML entities"),
        (zipped("doc.kml", POINTS_KML)[:-30], "cannot be unpacked"),
        ('<gpx>\n<wpt lat="1" lon="2"/>\n<wpt lat="x" lon="2"/></gpx>', "line 3: '2,x'"),
        (collection(feature("Point", [1, 2]), feature("Point", [1, None])), "feature 2"),
        (collection(polygon(box(0, 0, 9, 9))), "has no points"),
    ],
    ids=lambda value: ascii(value)[-30:] if isinstance(value, str) else "bytes",
)
def test_a_bad_file_is_refused_with_its_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"clients\.csv.*{message}"):
        read_users(save(tmp_path, "clients.csv", content))


def test_files_past_the_limits_are_refused(tmp_path, monkeypatch):
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 64 MB"):
        read_users(huge)
    with pytest.raises(InputError, match="unpacks to 1 files and 65 MB"):
        read_users(save(tmp_path, "bomb.kmz", zipped("doc.kml", " " * 65 * 2**20)))
    for mark in ("\n", "<a/>", "["):
        with pytest.raises(InputError, match="over the limit of 5,000,000"):
            read_users(save(tmp_path, "parts", mark * (limits.ELEMENTS + 1) + "1"))
    monkeypatch.setattr(limits, "CLIENTS", 1)
    for content in (CLEAN, POINTS_KML):
        with pytest.raises(InputError, match="over the limit of 1 "):
            read_users(save(tmp_path, "many", content))


def test_the_melbourne_samples_have_their_clients(shared):
    users = read_users(shared / "samples/clients/melbourne-generated-users.csv")
    sites = read_users(shared / "samples/clients/melbourne-radio-sites.csv")
    assert (users.counts.sum(), sites.counts.sum(), users.notes, sites.notes) == (816, 125, (), ())
    extent_m = np.ptp(users.points_m(type(FRAME)(*users.degrees[0])), axis=0)
    assert extent_m == pytest.approx([2000, 1400], abs=70)


def test_mgrs_gives_the_middle_of_its_square(tmp_path):
    text = "MGRS\n55H CU 20000 12000\n55hcu2012\n"
    exact, square = read_users(save(tmp_path, "c.csv", text)).degrees
    to_utm = Transformer.from_crs(4326, 32755).transform
    assert to_utm(*exact) == pytest.approx((320_000, 5_812_000), abs=1)
    assert to_utm(*square) == pytest.approx((320_500, 5_812_500), abs=1)


@pytest.mark.parametrize(
    ("content", "sizes_mb"),
    [
        ("x_m,y_m,data_mb\nm,m,GB\n100,200,2", [2000]),
        ("x (km),y (km),Data (kB)\n0.1,0.2,500", [0.5]),
        ("x,y,data\nkm,km,GiB\n0.1,0.2,1", [1073.741824]),
        ("x_m,y_m,data_mb\n0.1 km,200,1.5 GB", [1500]),
    ],
)
def test_a_unit_counts_wherever_it_is_stated(tmp_path, content, sizes_mb):
    users = read_users(save(tmp_path, "c.csv", content))
    assert (users.metres.tolist(), users.data_mb.tolist()) == ([[100, 200]], sizes_mb)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            "lat,lon,Seelen,Postcode\n47.1,8.5,7,8000",
            "counts as 1 client, and the numbers in 'Seelen' are",
        ),
        ("lat,lon,Tent count,People (%)\n47.1,8.5,7,8", "'Tent count', 'People (%)' are not used"),
        ("lat,lon,Household count\n47.1,8.5,7", "counts as 1 client"),
        ("lat,lon,a,b\n47,8,30.5,12.5", "every place is a whole degree"),
        ("lat,lon,count\n47.1,8.5,12 families", "only the first number"),
        ("lat,lon,Notes,Side\n47.1,8.5,x,W", "'Side' are not read as hemispheres"),
        ("lat,lon\n0.827,0.149", "unless they are radians"),
    ],
)
def test_what_may_be_lost_is_named(tmp_path, content, words):
    assert words in " ".join(read_users(save(tmp_path, "c.csv", content)).notes)
