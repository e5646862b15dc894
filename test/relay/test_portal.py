"""The page's server, as a real process, with no neighbour."""

import asyncio
import contextlib
import http.client
import json
import re
import socket
from urllib.parse import urlencode

import pytest
from aiohttp.test_utils import TestClient, TestServer
from support.relays import ids, inbox_of, running, stored

from uav_deploy_ros.relay import limits
from uav_deploy_ros.relay.complaints import Complaints
from uav_deploy_ros.relay.key import SwarmKey
from uav_deploy_ros.relay.portal import WORDS, Portal
from uav_deploy_ros.relay.records import Hearing
from uav_deploy_ros.relay.senders import Senders
from uav_deploy_ros.relay.store import Store
from uav_deploy_ros.simulation.people.handset import Handset


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    with running(tmp_path_factory.mktemp("relays"), 2) as relays:
        yield relays


def ask(node, path, body=None, **headers):
    line = http.client.HTTPConnection("127.0.0.1", node.phones_port(1))
    with contextlib.closing(line):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        headers.setdefault("Content-Type", "application/x-www-form-urlencoded")
        body = urlencode(body) if isinstance(body, dict) else body
        line.request("GET" if body is None else "POST", path, body, headers)
        response = line.getresponse()
        return response, response.read().decode()


@pytest.mark.parametrize(
    ("host", "path"),
    [
        ("connectivitycheck.gstatic.com", "/generate_204"),
        ("captive.apple.com", "/hotspot-detect.html"),
        ("www.msftconnecttest.com", "/connecttest.txt"),
        ("detectportal.firefox.com", "/canonical.html"),
        ("example.org", "/"),
    ],
)
def test_a_probe_for_the_internet_is_sent_to_the_page(node, host, path):
    response, _ = ask(node, path, Host=host)
    page = f"http://127.0.0.1:{node.phones_port(1)}/"
    assert (response.status, response.headers["Location"]) == (302, page)


def test_the_page_is_small_and_whole_in_every_language(node):
    for tag, words in WORDS.items():
        _, page = ask(node, "/", Accept_Language=f"xx, {tag.upper()}-XY;q=0.8, en;q=0.1")
        assert words.keys() == WORDS["en"].keys()
        assert words["send"] in page
        assert len(page.encode()) < 14_000  # What TCP sends before its first wait.
        assert not re.search(r'(src|href)="(?!data:)', page)


def test_the_same_id_is_one_message_and_other_words_under_it_are_not_called_held(node):
    for _ in range(2):
        response, page = ask(node, "/send", {"id": "same", "text": "first"})
        assert (response.status, page.count("Held"), "Delivered" in page) == (200, 1, False)
    response, page = ask(node, "/send", {"id": "same", "text": "second"})
    assert (response.status, "Held" in page) == (409, False)
    assert "second</textarea>" in page
    assert 'value="same"' not in page
    assert [m.text for m in stored(node.data(1)) if m.id == "same"] == ["first"]


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ({"text": " "}, 400),
        ({"text": "x" * 1001}, 413),
        ({"text": "x", "place": "x" * 201}, 413),
        ({"text": "x" * 40_000}, 413),
        (b"text=\xff\xfe", 400),
    ],
)
def test_a_form_that_is_refused_says_so_and_stores_nothing(node, body, status):
    before = ids(node.data(1))
    response, page = ask(node, "/send", body)
    assert (response.status, "Not sent." in page) == (status, True)
    assert ids(node.data(1)) == before


@pytest.mark.parametrize(
    ("typed", "count", "words"),
    [
        ("0", 0, ""),
        ("３", 3, ""),  # noqa: RUF001
        ("3 adults", 3, "3 adults"),
        ("2 adults, 3 children", None, "2 adults, 3 children"),
        ("many", None, "many"),
        ("9" * 5000, None, "9" * 99 + "…"),
    ],
    ids=range(6),
)
def test_no_side_field_refuses_an_sos(node, typed, count, words):
    id, place = f"side {typed[:9]}", "x" * 900
    assert Handset(6).send(node.phones_port(1), id, "", True, people=typed, place=place) == 200
    (found,) = (m for m in stored(node.data(1)) if m.id == id)
    assert (found.people, found.people_words, found.place) == (count, words, place)


def test_the_pages_own_form_may_be_used_again_with_other_words(node):
    for text, sos in (("first", ""), ("second", "1"), ("second", "1"), ("first", "")):
        form = {"id": "back", "after": "", "text": text, "sos": sos, "code": "BACKBACK"}
        assert ask(node, "/send", form)[0].status == 200
    for sos in ("1", ""):
        ask(node, "/send", form | {"id": "both buttons", "text": "third", "sos": sos})
    listed = json.loads(ask(node, "/?code=BACKBACK", Accept="application/json")[1])
    assert [line["text"] for line in listed["conversation"]] == ["third", "second", "first"]


def test_an_empty_sos_is_a_call_of_its_own_after_a_text_or_once_the_last_is_closed(node):
    phone, port = Handset(7), node.phones_port(1)
    phone.send(port, "calm", "we are here")
    phone.send(port, "urgent", "", True, after="calm")
    phone.send(port, "twice", "", True, after="urgent")
    with inbox_of(node.data(1)) as inbox:
        inbox.close_sos(next(m.sender for m in inbox.messages.values() if m.id == "urgent"))
    phone.send(port, "anew", "", True, after="urgent")
    assert [line["id"] for line in phone.conversation] == ["anew", "urgent", "calm"]


def test_the_longest_form_is_kept_letter_for_letter(node):
    text, place = "😀" * 995 + "\0'\n\t&", "🏠" * 200
    assert Handset(1).send(node.phones_port(1), "long", text, place=place, people="٣") == 200
    (found,) = (m for m in stored(node.data(1)) if m.id == "long")
    assert (found.text, found.place, found.people, found.sos) == (text, place, 3, False)


def test_a_code_opens_a_conversation_and_nothing_else_does(node):
    ann = Handset(2)
    ann.send(node.phones_port(1), "private", "for the crew alone")
    assert "for the crew" not in ask(node, "/")[1]
    assert "for the crew" in ask(node, "/", {"typed": f"{ann.code[:4]}-{ann.code[4:]}".lower()})[1]
    assert "for the crew" in ask(node, "/", Cookie=f"code={ann.code}")[1]
    assert "not a code" in ask(node, "/", {"typed": "12"})[1]


def test_a_phone_that_floods_is_slowed_and_stops_no_sos(node):
    port, noisy = node.phones_port(1), Handset(3)
    answers = []
    while 429 not in answers:
        assert len(answers) < 2 * limits.TEXT_BURST
        noisy.code = ""
        answers.append(noisy.send(port, f"flood {len(answers)}", "x"))
    assert answers.count(200) >= limits.TEXT_BURST
    assert noisy.send(port, "flood 0", "x") == 200
    assert noisy.send(port, "its own", "", sos=True) == 200
    assert Handset(4).send(port, "another's", "x") == 200


def test_a_phone_that_opens_many_connections_loses_its_oldest(node):
    with contextlib.ExitStack() as held:
        to, source = ("127.0.0.1", node.phones_port(1)), (Handset(5).address, 0)
        first, *_ = [
            held.enter_context(socket.create_connection(to, 10, source))
            for _ in range(limits.CONNECTIONS_PER_PHONE + 1)
        ]
        assert first.recv(1) == b""
        assert Handset(5).send(to[1], "after", "", sos=True) == 200


def test_the_log_has_no_words_of_a_request_that_cannot_be_parsed(node):
    with socket.create_connection(("127.0.0.1", node.phones_port(1))) as line:
        line.sendall(b"POST /send HTTP/1.1\r\nHost: x\r\nmy secret words\r\n\r\n")
        assert b" 400 " in line.recv(100)
    assert "secret" not in node.processes[1].log.read_text()


def test_a_node_at_its_limit_of_texts_still_takes_an_sos(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "STORED_TEXTS", 2)
    senders = Senders(SwarmKey(b"key"))
    store, heard = Store(tmp_path, 1), Hearing("run", 0.0)
    portal = Portal(store, senders, lambda _: None, lambda _: heard, lambda: None, Complaints())

    async def send_all():
        async with TestClient(TestServer(portal.app)) as client:
            forms = [{"text": "x", "sos": sos} for sos in ("", "0", "", "on")]
            return [(await client.post("/send", data=form)).status for form in forms]

    assert asyncio.run(send_all()) == [200, 200, 507, 200]
