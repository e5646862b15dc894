"""The inbox, on a real store, with a swarm that is fed by hand."""

import json

import pytest
from ground.scene import Scene, ask, served, until
from support.relays import inbox_of

from uav_deploy_ros.ground.commands import OperatorCommand
from uav_deploy_ros.ground.live import Live
from uav_deploy_ros.ground.mail import Mail
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.inbox import open_sos
from uav_deploy_ros.relay.store import Store, Whereabouts

MARKUP = '<img src="x" onerror="alert(1)">'
ANN, BO = "a" * 12, "b" * 12


@pytest.fixture
def station(tmp_path):
    scene = Scene()
    with served(Live(scene, mail=Mail(tmp_path, scene.view.scenario.site))) as port:
        yield scene, port


def fill(folder, scene):
    store, call = Store(folder, 0), records.message(ANN, 2, "1", MARKUP, True, 3, MARKUP)
    store.add([call._replace(age_s=60), records.message(BO, 1, "2", "=safe", False, None, "")])
    latitude, longitude, _ = scene.view.scenario.site.frame.to_global((200.0, 0.0, 0.0))
    store.add_fixes({call.key: Whereabouts(latitude, longitude, 58, "heard")})
    return store


def test_the_routes_list_and_answer_and_say_what_is_wrong(station, tmp_path):
    scene, port = station

    def post(path, body):
        return ask(port, f"/api/{path}", "POST", body=json.dumps(body)).status

    assert (ask(port, "/api/messages").status, post("notice", {"text": "x"})) == (503, 503)
    fill(tmp_path, scene)
    assert [m["text"] for m in ask(port, "/api/messages").content["messages"]] == [MARKUP, "=safe"]
    assert b",'=safe" in ask(port, "/api/messages.csv").content
    for body in ({}, [], {"text": 5}, {"text": " "}, {"text": "x" * 1001}):
        assert post(f"senders/{ANN}/reply", body) == 400
    assert post("senders/nobody/reply", {"text": "x"}) == 400
    assert post(f"senders/{ANN}/reply", {"text": "😀" * 1000}) == 200
    assert len(ask(port, "/api/messages").content["replies"]) == 1


def test_an_open_sos_stays_in_view_behind_any_number_of_texts(station, tmp_path):
    scene, port = station
    later = [records.message(ANN, 2, f"t{n}", "more", False, None, "") for n in range(30)]
    fill(tmp_path, scene).add(later)
    until(lambda: ask(port).content["inbox"]["messages"] == 32)
    first = ask(port).content["inbox"]["senders"][0]
    assert (first["lines"][0]["kind"], first["earlier"], first["cell"]) == ("sos", 20, 14)


@pytest.mark.browser
def test_the_crew_reads_answers_tells_all_and_closes_an_sos(page, expect, station, tmp_path):
    scene, port = station
    page.goto(f"http://127.0.0.1:{port}/")
    expect(page.locator("#mail-sum")).to_have_text("0 messages from 0 phones")
    before = page.locator("#drawing").evaluate("canvas => canvas.toDataURL()")
    store = fill(tmp_path, scene)
    first = page.locator("#senders li").first
    expect(first).to_contain_text(f"cell 14, heard within 58 m · 3 people · says {MARKUP}")
    expect(first.locator("bdi").last).to_have_text(MARKUP)
    expect(page.locator("#alerts")).to_contain_text("Open SOS from 1 phone")
    until(lambda: page.locator("#drawing").evaluate("canvas => canvas.toDataURL()") != before)

    first.get_by_role("button", name="Reply").click()
    page.keyboard.type("Help is here")
    page.get_by_role("button", name="Send", exact=True).click()
    expect(first).to_contain_text("not shown yetHelp is here")
    store.add([records.note(records.SHOWN, store.latest(ANN, records.REPLY, 1)[0])])
    expect(first).to_contain_text("✓ our reply, shown")
    page.get_by_role("button", name="Notice to all").click()
    page.keyboard.type("Boil the water")
    page.get_by_role("button", name="Send", exact=True).click()
    expect(page.locator("#last-notice")).to_contain_text("Boil the water")
    with inbox_of(tmp_path) as inbox:
        sent = [(reply.sender, reply.text) for reply in inbox.replies.values()]
    assert (sent, scene.sent) == ([(ANN, "Help is here"), ("", "Boil the water")], [])

    page.get_by_role("button", name="Close SOS").click()
    page.get_by_role("button", name="Dealt with").click()
    expect(first).to_contain_text("place unknown")
    assert open_sos(tmp_path) == []
    page.keyboard.press("h")
    assert until(lambda: scene.sent) == [OperatorCommand("hold")]
