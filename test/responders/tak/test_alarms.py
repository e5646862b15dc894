import socket
import xml.etree.ElementTree as ET

import pytest
from support.relays import inbox_of

from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.store import Store, Whereabouts
from uav_deploy_ros.responders.tak.alarms import Alarms, cancel_closed

SITE = Whereabouts(47.0, 8.0, 400, "")
SOS = records.message("abc", 2, "1", "</remarks>助けて\0", True, 3, "the mill")._replace(age_s=60)


class Server:
    """As TAK Server does, it keeps the first version of an emergency until that is cancelled."""

    def __init__(self, folder, simulated=False, address="never used"):
        self.repeating = {}
        self.fly = lambda: Alarms(folder, address, SITE, simulated)

    def hear(self, events):
        for event in map(ET.fromstring, events):
            if event.get("type") == "b-a-o-can":
                self.repeating.pop(event.get("uid"), None)
            else:
                self.repeating.setdefault(event.get("uid"), event)
        return [
            (float(event.find("point").get("lat")), event.findtext("detail/remarks"))
            for event in self.repeating.values()
        ]


def close(folder):
    with inbox_of(folder) as inbox:
        inbox.close_sos("abc")


def test_the_server_follows_an_sos_from_its_arrival_until_the_crew_closes_it(tmp_path):
    server = Server(tmp_path)
    alarms = server.fly()
    assert alarms.events(0) == []
    store = Store(tmp_path, 0)
    store.add([SOS, records.message("def", 2, "2", "all well", False, None, "")])
    ((latitude, remarks),) = server.hear(alarms.events(0))
    assert (latitude, remarks[:16]) == (47.0, "POSITION UNKNOWN")
    assert [len(alarms.events(wall_s)) for wall_s in (1, 11)] == [0, 1]

    store.add_fixes({SOS.key: Whereabouts(47.5, 8.0, 15, "typed")})
    words = "</remarks>助けて\ufffd\nPlace: the mill\nPeople: 3"
    assert server.hear(alarms.events(12)) == [(47.5, words)]
    store.add([later := records.message("abc", 2, "3", "", False, 1, "upstairs")])
    store.add_fixes({later.key: Whereabouts(47.503, 8.0, 900, "heard")})
    assert server.hear(alarms.events(13)) == [(47.5, f"{words}\nThen: Place: upstairs\nPeople: 1")]
    close(tmp_path)
    assert (server.hear(alarms.events(14)), alarms.events(30)) == ([], [])


@pytest.mark.parametrize("by", ["a new connection", "the next flight"])
@pytest.mark.parametrize("closed", [True, False])
def test_a_change_that_was_lost_on_the_way_is_made_good(tmp_path, by, closed):
    server, store = Server(tmp_path), Store(tmp_path, 0)
    store.add([SOS])
    server.hear((alarms := server.fly()).events(0))
    store.add_fixes({SOS.key: Whereabouts(47.5, 8.0, 15, "typed")})
    if closed:
        close(tmp_path)
    alarms.events(1)
    alarms = alarms if by == "a new connection" else server.fly()
    alarms.start_afresh()
    assert [place for place, _ in server.hear(alarms.events(2))] == [47.5] * (not closed)


@pytest.mark.parametrize("simulated", [True, False])
def test_only_a_rehearsal_cancels_at_its_end(tmp_path, simulated):
    server = Server(tmp_path, simulated)
    Store(tmp_path, 0).add([SOS])
    server.hear((alarms := server.fly()).events(0))
    assert len(server.hear(alarms.events(1, ending=True))) == (not simulated)


def test_a_cancellation_that_cannot_be_sent_is_told_and_stays_due(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        Store(tmp_path, 0).add([SOS])
        Server(tmp_path, address=f"tcp://127.0.0.1:{deaf.getsockname()[1]}").fly().events(0)
        close(tmp_path)
        with inbox_of(tmp_path) as inbox, pytest.raises(RunError, match="still alarms"):
            cancel_closed(inbox)
        deaf.listen()
        with inbox_of(tmp_path) as inbox:
            cancel_closed(inbox)
            inbox.refresh()
            assert inbox.alarms == {}
        with deaf.accept()[0] as line:
            assert b"b-a-o-can" in line.recv(9999)
