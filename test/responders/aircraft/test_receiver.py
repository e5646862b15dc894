import contextlib
import http.server
import itertools
import json
import os
import socket
import threading
import time
from functools import partial

import pytest
from support.adsb import dump1090, frames, on_the_surface
from support.waiting import eventually

from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.responders.aircraft.altimetry import Altimetry
from uav_deploy_ros.responders.aircraft.receiver import open_receiver, receiver_source


def write(folder, now_s):
    aircraft = [{"hex": "1", "lat": 1, "lon": 1, "seen_pos": 0}]
    (folder / "aircraft.json").write_text(json.dumps({"now": now_s, "aircraft": aircraft}))


@pytest.fixture(params=["file", "http"])
def source(request, tmp_path):
    if request.param == "file":
        yield receiver_source(os.path.relpath(tmp_path))
        return
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield receiver_source(f"http://127.0.0.1:{server.server_port}/aircraft.json")
        server.shutdown()


def test_json_that_is_missing_or_left_behind_is_silence(tmp_path, source):
    receiver = open_receiver(source)
    with pytest.raises(RunError, match=r"No such file|404"):
        receiver.poll(0)
    write(tmp_path, 1000)
    assert receiver.poll(1) is None
    write(tmp_path, 1001)
    assert len(receiver.poll(2)) == 1
    assert receiver.poll(3) is None
    with pytest.raises(RunError, match="no longer renewed"):
        receiver.poll(9)


def problem(receiver, wall_s):
    try:
        receiver.poll(wall_s)
    except RunError as error:
        return str(error)
    return ""


def test_sbs_in_pieces_then_silence_another_protocol_and_a_new_connection():
    with socket.create_server(("127.0.0.1", 0)) as server:
        receiver = open_receiver(f"sbs://127.0.0.1:{server.getsockname()[1]}")
        assert receiver.poll(0) == []
        with server.accept()[0] as feed:
            feed.sendall(b"MSG,3,1,1,4B1234,1,,,,,,1000,,,47.0,8")
            assert receiver.poll(1) == []
            feed.sendall(b".25,,,,,,0\r\n")
            assert eventually(lambda: receiver.poll(2), 10)[0].longitude == 8.25
            assert (problem(receiver, 62), problem(receiver, 80)[:19]) == (
                "",
                "it has sent nothing",
            )
            feed.sendall(b"*8D4840D6202CC371C32CE0576098;\n")
            eventually(lambda: "not SBS" in problem(receiver, 81), 10)
        eventually(lambda: "closed" in problem(receiver, 82), 10)
        receiver.poll(83)
        server.accept()[0].close()
        receiver.close()


@pytest.mark.parametrize("text", ["localhost:30003", "ftp://localhost", "sbs://localhost:x"])
def test_what_is_no_receiver_is_refused(text):
    with pytest.raises(InputError, match="sbs://HOST:30003"):
        receiver_source(text)


@pytest.mark.parametrize("output", ["json", "sbs"])
def test_a_real_dump1090_is_read_and_its_end_is_noticed(tmp_path, output):
    with dump1090(tmp_path) as (process, antenna, sbs):
        receiver = open_receiver(receiver_source(sbs if output == "sbs" else str(tmp_path)))

        def whole():
            antenna.sendall(frames(47.4, 8.5, 1800, 80))
            with contextlib.suppress(RunError):
                found = receiver.poll(time.monotonic()) or ()
                return [heard for heard in found if heard.callsign and heard.velocity_mps[0] > 0]

        (heard,) = eventually(whole, 30)
        assert (heard.address, heard.callsign) == (0x4B1234, "REGA1")
        assert (heard.latitude, heard.longitude) == pytest.approx((47.4, 8.5), abs=1e-4)
        assert heard.pressure_altitude_m == pytest.approx(548.64)
        assert heard.velocity_mps == pytest.approx((41.16, 0, 0), abs=0.01)
        process.kill()
        hurried_s = itertools.count(time.monotonic(), 6)
        eventually(lambda: problem(receiver, next(hurried_s)), 2)


def heard_until(receiver, antenna, data, enough):
    def look():
        antenna.sendall(data)
        with contextlib.suppress(RunError):
            found = {heard.address: heard for heard in receiver.poll(time.monotonic()) or ()}
            return enough(found) and found

    return eventually(look, 20)


@pytest.mark.parametrize(("capability", "knots"), [(0, 5), (6, 5), (4, 110)])
def test_a_real_dump1090_shows_on_sbs_what_has_lifted_off(tmp_path, capability, knots):
    """With 0 and 6 a transponder does not say whether it flies. With 4 it says that it does not."""
    with dump1090(tmp_path) as (_, antenna, sbs):
        receiver = open_receiver(sbs)
        heard_until(receiver, antenna, frames(47.4, 8.5, 900, 80, address=1), bool)
        antenna.sendall(on_the_surface(capability=4) * 3)
        flying = frames(47.4, 8.5, 1800, knots, capability=capability)
        heard_until(receiver, antenna, flying, lambda found: 0x4B1234 in found)


def test_a_real_dump1090_tells_vehicles_masts_and_uavs_from_aircraft(tmp_path):
    kinds = enumerate(("C2", "C3", "B6", "A7"), 1)
    data = b"".join(frames(47.4, 8.5, 1800, 5, category=kind, address=n) for n, kind in kinds)

    def all_placed(found):
        listed = json.loads((tmp_path / "aircraft.json").read_text())["aircraft"]
        return sum("lat" in each and "category" in each for each in listed) == 4 and 4 in found

    with dump1090(tmp_path) as (_, antenna, _):
        found = heard_until(
            open_receiver(receiver_source(str(tmp_path))), antenna, data, all_placed
        )
    assert {address: heard.uncrewed for address, heard in found.items()} == {3: True, 4: False}


def test_a_real_dump1090_with_gnss_heights_puts_no_aircraft_over_its_true_height(tmp_path):
    """It is 48 m over a base at 300 m, and sends sea level where the geoid is at -33 m."""
    with dump1090(tmp_path, "--gnss") as (_, antenna, sbs):
        data = frames(47.4, 8.5, 1125, 80, over_feet=25)
        has_gnss = lambda found: any(h.ellipsoid_altitude_m > 0 for h in found.values())  # noqa: E731
        found = heard_until(open_receiver(sbs), antenna, data, has_gnss)
    (aircraft,) = Altimetry(MapFrame(47.4, 8.5, 300), None, 267).place(found.values())
    assert abs(aircraft.position_m[2] - 48) < aircraft.height_error_m < 70
