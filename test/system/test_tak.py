"""A flight on the map of a real TAK server."""

import asyncio
import os
import re
import shutil
import socket
import subprocess
import xml.etree.ElementTree as ET

import pytest
from support.flight import Flight, eventually

from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.store import Store
from uav_deploy_ros.responders.tak.calls import Calls
from uav_deploy_ros.responders.tak.picture import Picture
from uav_deploy_ros.responders.tak.sender import keep_sending

pytestmark = pytest.mark.flight
MISSION = "{site: {rows: 3, columns: 3}, fleet: {uavs: 2, height_m: 40}, clients: {count: 30}}"


@pytest.fixture
def taky(tmp_path):
    """A client of a server on loopback."""
    if not (program := os.environ.get("TAKY") or shutil.which("taky")):
        pytest.skip("needs the TAK server taky on the PATH, or named by TAKY")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    (tmp_path / "taky.conf").write_text(
        f"[taky]\nbind_ip=127.0.0.1\nroot_dir={tmp_path}\n[cot_server]\nport={address[1]}\n"
        f"[dp_server]\nupload_path={tmp_path}\n"
    )

    def connect():
        assert server.poll() is None
        try:
            return socket.create_connection(address)
        except OSError:
            return None

    with subprocess.Popen([program, "-c", tmp_path / "taky.conf"], cwd=tmp_path) as server:
        try:
            with eventually(connect, 60) as client:
                yield client
        finally:
            server.kill()


def test_another_client_of_the_server_sees_the_uavs_and_the_clients(tmp_path, taky):
    address = f"tcp://127.0.0.1:{taky.getpeername()[1]}"
    with Flight(tmp_path, "embedded", MISSION, "--tak", address, "--speed", "20") as flight:
        summary = flight.summary()
    assert [e["text"] for e in summary["events"] if e["kind"] == "tak"] == [
        f"TAK at {address} is fed"
    ]
    stream = taky.recv(1 << 24)
    events = list(map(ET.fromstring, re.findall(b"<event .*?</event>", stream, re.DOTALL)))
    newest = {event.get("uid"): event.find("detail/contact").get("callsign") for event in events}
    assert {"SIMULATED UAV 1", "SIMULATED UAV 2"} <= set(newest.values())
    assert sum(map(int, re.findall(r"(\d+) client", " ".join(newest.values())))) >= 30
    heights_m = [float(event.find("point").get("hae")) for event in events]
    assert max(h for h in heights_m if h < 9e6) == pytest.approx(488 + 40, abs=2)


def test_an_sos_and_its_end_pass_through_the_server(tmp_path, taky):
    site, store = scenario_from_text(MISSION).site, Store(tmp_path / "relay", 0)
    store.add([records.message("abc", 1, "1", "<b>助けて", True, 2, "")])
    calls, picture = Calls(tmp_path / "relay", site), Picture(site.frame, "ab", simulated=False)
    taky.settimeout(60)

    def told():
        changes, address = [], f"tcp://127.0.0.1:{taky.getpeername()[1]}"
        events = picture.events(calls.markers(), 0.0)
        asyncio.run(keep_sending(address, lambda: events, changes.append, lambda: not changes))
        return ET.fromstring(taky.recv(1 << 16))

    opened = told()
    assert opened.get("type") == "b-a-o-tbl" and "<b>助けて" in opened.findtext("detail/remarks")
    (inbox := Inbox(store)).refresh()
    inbox.close_sos("abc")
    closed = told()
    assert (closed.get("type"), closed.get("uid")) == ("b-a-o-can", opened.get("uid"))
