import re

import pytest
from support.places import collection, feature, kml, load, lon_lat, save

from uav_deploy_ros.model.errors import InputError

GPX_POINTS = "".join(
    f'<trkpt lat="{lat}" lon="{lon}"><time>2025-03-01T14:0{minute}:00Z</time></trkpt>'
    for minute, (lon, lat) in enumerate(lon_lat([(0, 0), (200, 0)]))
)


def tracks_of(folder, content, **keys):
    return load(folder, clients={"tracks": save(folder, "tracks", content).name, **keys})


@pytest.mark.parametrize(
    "content",
    [
        "id,slot,x_m,y_m\na,7,200,0\na,5,0,0\n",
        "Device;Time (s);x_m;y_m\na;0;0;0\na;60,0;200;0\n",
        "id,timestamp,x_m,y_m\na,2025-03-01 14:00:00,0,0\na,2025-03-01T15:01:00+01:00,200,0\n",
        f"<gpx><trk><trkseg>{GPX_POINTS}</trkseg></trk></gpx>",
    ],
    ids=["slots", "seconds", "timestamps", "GPX"],
)
def test_a_client_walks_straight_between_its_fixes(tmp_path, content):
    clients = tracks_of(tmp_path, content).mission.clients
    assert (clients.tracks, clients.count) == ([[24, 25, 26]], 1)


def test_a_track_waits_at_the_edge_and_one_that_never_enters_is_reported(tmp_path):
    rows = "a,1,300,0\na,2,900,0\na,3,200,0\nb,0,0,900\n"
    scenario = tracks_of(tmp_path, f"id,slot,x_m,y_m\n{rows}")
    assert scenario.mission.clients.tracks == [[27, 27, 27, 26]]
    assert (
        "1 tracks never enter" in scenario.warnings[0] and "1 tracks leave" in scenario.warnings[1]
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x_m,y_m\n0,0", "need the columns id, and slot or time"),
        ("id,time,x_m,y_m\na,10:00,0,0\na,noon,0,0", "line 3: time 'noon' is not a time"),
        ("id,time,x_m,y_m\na,1/2/2026 23:59,0,0\na,2/2/2026 0:01,9,0", "day_first: true"),
        ("id,time,x_m,y_m\na,0,0,0\na,1e12,0,0", "over the limit"),
    ],
)
def test_bad_tracks_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"clients\.tracks: .*{message}"):
        tracks_of(tmp_path, content)


def test_a_prior_file_becomes_expected_clients_by_cell(tmp_path):
    save(tmp_path, "prior.csv", "x_m,y_m,count\n100,0,4\n110,0,3\n")
    assert load(tmp_path, planner={"prior": "prior.csv"}).mission.planner.prior == {25: 7.0}


PLACES = lon_lat([(0, 0), (100, 0), (100, 0), (200, 0)])
STAMPS = [f"2026-03-01T10:0{second // 60}:{second % 60:02}Z" for second in (0, 30, 60, 90)]
UNIX_S = [1772359200 + 30 * step for step in range(4)]
NIGHT = ["23:59:00", "23:59:30", "00:00:00", "00:00:30"]


def table(header, *columns):
    rows = zip(*columns, PLACES, strict=True)
    lines = (f"{','.join(map(str, cells))},{lon},{lat}\n" for *cells, (lon, lat) in rows)
    return f"{header},lon,lat\n{''.join(lines)}"


def gx_track(part):
    fixes = zip(STAMPS[part], PLACES[part], strict=True)
    body = "".join(f"<when>{at}</when><gx:coord>{x} {y} 0</gx:coord>" for at, (x, y) in fixes)
    return f"<gx:Track>{body}</gx:Track>"


HALVES = gx_track(slice(2)), gx_track(slice(2, 4))
WALKS = {
    "milliseconds": table("id,timestamp", "aaaa", [1000 * at for at in UNIX_S]),
    "nanoseconds": table("id,time", "aaaa", [10**9 * at for at in UNIX_S]),
    "stated minutes": table("id,Time (min)", "aaaa", [0, 0.5, 1, 1.5]),
    "spreadsheet days": table("id,time", "aaaa", [46082.5 + step / 2880 for step in range(4)]),
    "packed stamps": table("id,time", "aaaa", [re.sub(r"\D", "", at) for at in STAMPS]),
    "date and time": table("id,date,time", "aaaa", ["2026-03-01"] * 2 + ["2026-03-02"] * 2, NIGHT),
    "days as numbers": table("id,date,time", "aaaa", [46082] * 2 + [46083] * 2, NIGHT),
    "day first": table("id,Datum,Zeit", "aaaa", ["01.03.2026"] * 2 + ["02.03.2026"] * 2, NIGHT),
    "month first": table("id,date,time", "aaaa", ["3/12/2026"] * 2 + ["3/13/2026"] * 2, NIGHT),
    "day first, as a 13 shows": table(
        "id,time", "aaaa", [f"{12 + n // 2}/3/2026 {at}" for n, at in enumerate(NIGHT)]
    ),
    "one date": table("id,time", "aaaa", [f"1/2/2026 {at[11:-1]} AM" for at in STAMPS]),
    "month in words": table("id,time", "aaaa", [f"1 Mar 2026 {at[11:-1]}" for at in STAMPS]),
    "seconds of a day": table("id,date,time", "aaaa", ["2026-03-01"] * 4, [0, 30, 60, 90]),
    "midnight with no date": table("id,time", "aaaa", NIGHT),
    "row number beside an id": table("id,track_id,time", range(4), "7777", STAMPS),
    "row number alone": table("id,time", range(1, 5), STAMPS),
    "no id": table("time", STAMPS),
    "paused": kml(f"<Placemark><gx:MultiTrack>{''.join(HALVES)}</gx:MultiTrack></Placemark>"),
    "two recordings": kml(*(f"<Placemark><name>Ann</name>{half}</Placemark>" for half in HALVES)),
    "stamped points": kml(
        *(
            f"<Placemark><name>Ann</name><TimeStamp><when>{at}</when></TimeStamp>"
            f"<Point><coordinates>{x},{y}</coordinates></Point></Placemark>"
            for at, (x, y) in zip(STAMPS, PLACES, strict=True)
        )
    ),
    "time in coordinates": collection(
        feature("LineString", [[*xy, 0, 1000 * at] for xy, at in zip(PLACES, UNIX_S, strict=True)])
    ),
    "times in a property": collection(
        feature("MultiLineString", [PLACES[:2], PLACES[2:]], coordTimes=[STAMPS[:2], STAMPS[2:]])
    ),
}


@pytest.mark.parametrize("form", WALKS)
def test_every_form_of_one_walk_gives_one_track(tmp_path, form):
    scenario = tracks_of(tmp_path, WALKS[form], track_slot_s=15.0)
    (track,) = scenario.mission.clients.tracks
    assert (len(track), track[::2]) == (7, [24, 25, 25, 26])


def test_two_who_walk_at_once_stay_two_whatever_their_names(tmp_path):
    twins = kml(*[f"<Placemark><name>Track</name>{gx_track(slice(4))}</Placemark>"] * 2)
    assert tracks_of(tmp_path, twins).mission.clients.count == 2
    with pytest.raises(InputError, match="no column says whose"):
        tracks_of(tmp_path, table("time", [0, 0, 30, 30]))
    assert "one fix" in tracks_of(tmp_path, table("id,time", "abcd", STAMPS)).warnings[0]


def test_a_prior_may_have_fractions(tmp_path):
    save(tmp_path, "prior.csv", "x_m,y_m,population\n100,0,4.07\n110,0,0.125\n200,0,0.3\n")
    prior = load(tmp_path, planner={"prior": "prior.csv"}).mission.planner.prior
    assert prior == {25: 4.195, 26: 0.3}
