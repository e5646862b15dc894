import math
import xml.etree.ElementTree as ET

import pytest
from pytest import approx

from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.swarm import CellCount
from uav_deploy_ros.model.vehicle import VehicleState
from uav_deploy_ros.responders.tak.address import tak_address
from uav_deploy_ros.responders.tak.picture import Picture, client_markers, uav_marker

FRAME = MapFrame(47.0, 8.0, 488.0)
UAV = uav_marker(3, VehicleState(0, (0.0, 111.17, 50.0), (-8.0, 0.0, 0.0), in_air=True))


def told(picture, markers, wall_s=0.0):
    return list(map(ET.fromstring, picture.events(markers, wall_s)))


def test_a_uavs_height_is_over_the_ellipsoid_or_unknown():
    picture = Picture(FRAME, "ab", simulated=False)
    assert told(picture, [UAV])[0].find("point").get("hae") == "9999999.0"
    picture.base_ellipsoid_m = 535.0
    (event,) = told(picture, [UAV], 60)
    point = {key: float(value) for key, value in event.find("point").items()}
    assert (point["lat"], point["lon"], point["hae"]) == approx((47.001, 8.0, 585.0), abs=1e-6)
    assert event.find("detail/track").attrib == {"course": "270", "speed": "8.0"}
    assert event.find("detail/contact").get("callsign") == "UAV 3"


def test_only_cells_with_people_are_marked_and_a_rehearsal_says_so():
    cells = [
        CellCount((0, 0, 0), *row) for row in ((1, 0, 1, 0), (2, 3, 1, 1), (3, -1, math.inf, 0))
    ]
    (event,) = told(Picture(FRAME, "ab", simulated=True), client_markers(cells, 60))
    assert event.find("detail/contact").get("callsign") == "SIMULATED 4 clients (#2)"
    assert (event.get("how"), event.find("point").get("ce")) == ("m-s", "60")


def test_a_marker_is_sent_again_when_it_is_old_or_the_connection_is_new():
    picture = Picture(FRAME, "ab", simulated=False)
    assert [len(told(picture, [UAV], wall_s)) for wall_s in (0, 1, 11)] == [1, 0, 1]
    picture.start_afresh()
    assert len(told(picture, [UAV], 12)) == 1


@pytest.mark.parametrize(
    "text", ["localhost:8087", "tcp://", "tcp://localhost:x", "file://x", "tls://localhost"]
)
def test_a_bad_address_is_refused(text, monkeypatch):
    monkeypatch.delenv("PYTAK_TLS_CLIENT_CERT", raising=False)
    with pytest.raises(InputError, match=r"no TAK address|needs a certificate"):
        tak_address(text)
