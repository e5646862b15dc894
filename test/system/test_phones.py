"""The shipped flight with real relays, through a crash and a radio that is 10 dB too weak."""

import json
import re
import urllib.request

import pytest
from support.flight import Flight
from support.relays import stored
from support.waiting import eventually

from uav_deploy_ros.simulation.people.handset import Handset

pytestmark = pytest.mark.flight
pytest.importorskip("rclpy")
MISSION = """
site: {rows: 5, columns: 5, cell_spacing_m: 100}
fleet: {uavs: 4, height_m: 40, link_range_m: 300}
clients: {source: phones, cells: {7: 8, 14: 8}, known: true, move_probability: 0}
faults:
  - {at_s: 100, kind: crash, uav: 2}
  - {at_s: 120, kind: weak_radio, loss_db: 10}
"""


def test_every_held_message_arrives_once_and_so_do_the_replies(tmp_path):
    with Flight(tmp_path, "embedded", MISSION, "--speed", "12") as flight:
        flight.until(lambda state: state["phase"] == "takeoff")
        log = (tmp_path / "embedded.log").read_text()
        port, user = int(re.search(r"phones: \S+:(\d+)/", log)[1]), Handset(9999)
        assert user.send(port, "mine", "private words") == 200
        senders = flight.until(lambda state: state["clients_served"] >= 5)["inbox"]["senders"]
        ground = re.search(r"Ground control: (\S+)", log)[1]
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for sender in (each["sender"] for each in senders):
            body = json.dumps({"text": f"answer for {sender}"}).encode()
            opener.open(f"{ground}api/senders/{sender}/reply", body).close()

        def seen():
            return user.look(port) and [line["state"] for line in user.conversation]

        eventually(lambda: seen() == ["reply", "delivered"], 120)
        summary = flight.summary()
    assert (summary["outcome"], summary["clients_served"], summary["uavs_lost"]) == (
        "complete",
        16,
        1,
    )
    told = [event["text"] for event in summary["events"]]
    weak_at = next(n for n, text in enumerate(told) if "dB weaker" in text)
    assert "Every UAV in the air is linked again" in told[weak_at:]
    assert any(re.match(r"urgent \d+: the chain goes", text) for text in told)

    phones = json.loads((flight.out / "relay" / "phones.json").read_text())
    arrived = stored(flight.out / "relay" / "0")
    held = ["mine", *(id for phone in phones for id in phone["held"])]
    assert sorted(message.id for message in arrived) == sorted(held) and len(held) > 16
    sender_of = {message.id: message.sender for message in arrived}
    answered = {each["sender"] for each in senders}
    for phone in phones:
        sender = sender_of[phone["held"][0]]
        replies = [line["text"] for line in phone["shown"] if line["state"] == "reply"]
        assert replies == [f"answer for {sender}"] * (sender in answered)

    private = [b"private words", b"drinking water", b"answer for", Handset(0).mac.encode()]
    public = [f for f in flight.out.rglob("*") if f.is_file() and "relay" not in f.parts[-3:-1]]
    assert [f for f in public if any(words in f.read_bytes() for words in private)] == []
    assert not any(words.decode() in "".join(told) for words in private)
