"""A flight on the map of a real TAK server."""

import asyncio
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import xml.etree.ElementTree as ET

import pytest
from support.flight import Flight
from support.relays import inbox_of
from support.waiting import eventually

from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.store import Store, Whereabouts
from uav_deploy_ros.responders.tak.alarms import Alarms
from uav_deploy_ros.responders.tak.sender import send_once
from uav_deploy_ros.simulation.people.handset import Handset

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


def heard(client, cot_type):
    """The SOS events up to the next of this type."""
    client.settimeout(120)
    calls = []
    while not calls or calls[-1].get("type") != cot_type:
        stream = b""
        while not stream.endswith(b"</event>"):
            byte = client.recv(1)
            assert byte
            stream += byte
        if "-sos-" in (event := ET.fromstring(stream[stream.index(b"<event") :])).get("uid"):
            calls.append(event)
    return calls


def test_a_changed_sos_shows_its_new_place_and_a_closed_one_is_cancelled(tmp_path, taky):
    address = f"tcp://127.0.0.1:{taky.getpeername()[1]}"
    mission = "{site: {rows: 3, columns: 3}, fleet: {uavs: 1}, clients: {source: phones, count: 1}}"
    with Flight(tmp_path, "embedded", mission, "--tak", address, "--wait") as flight:
        flight.until(lambda state: state["phase"] == "ready")
        log = (tmp_path / "embedded.log").read_text()
        port, ann, bo = int(re.search(r"phones: \S+:(\d+)/", log)[1]), Handset(98), Handset(99)

        def shown_at(latitude):
            calls = heard(taky, "b-a-o-tbl")
            while float(calls[-1].find("point").get("lat")) != pytest.approx(latitude, abs=1e-6):
                calls += heard(taky, "b-a-o-tbl")
            return calls

        assert ann.send(port, "1", "<b>助けて", True, place="47.39900, 8.54706") == 200
        first = shown_at(47.399)[-1]
        assert "<b>助けて" in first.findtext("detail/remarks")
        ann.send(port, "2", "we moved", True, place="47.39700, 8.54706")
        *_, cancelled, moved = shown_at(47.397)
        assert (cancelled.get("type"), moved.get("uid")) == ("b-a-o-can", first.get("uid"))
        with inbox_of(flight.out / "relay" / "0") as inbox:
            inbox.close_sos(inbox.in_order()[0].sender)
        assert heard(taky, "b-a-o-can")[-1].get("uid") == first.get("uid")

        bo.send(port, "3", "a rehearsal", True, place="47.39800, 8.54706")
        left_open = shown_at(47.398)[-1]
        flight.process.send_signal(signal.SIGINT)
        assert heard(taky, "b-a-o-can")[-1].get("uid") == left_open.get("uid")
        flight.process.wait(120)
    assert f"uav-deploy inbox {flight.out}" in (tmp_path / "embedded.log").read_text()


def test_an_sos_that_is_closed_after_the_flight_is_cancelled(tmp_path, taky):
    address = f"tcp://127.0.0.1:{taky.getpeername()[1]}"
    Store(tmp_path, 0).add([records.message("abcdef123456", 1, "1", "help", True, 2, "")])
    alarms = Alarms(tmp_path, address, Whereabouts(47.0, 8.0, 500, ""), simulated=False)
    asyncio.run(send_once(address, alarms.events(0.0, ending=True)))
    (opened,) = heard(taky, "b-a-o-tbl")
    command = [sys.executable, "-m", "uav_deploy_ros", "messages", tmp_path, "--close", "abcdef"]
    subprocess.run(command, check=True)
    assert [event.get("uid") for event in heard(taky, "b-a-o-can")] == [opened.get("uid")]
