"""The inbox, on a real store, with a swarm that is fed by hand."""

import json
import signal
import subprocess
import sys

import pytest
from ground.scene import Scene, ask, served
from support.relays import inbox_of, running
from support.waiting import eventually

from uav_deploy_ros.ground.commands import OperatorCommand
from uav_deploy_ros.ground.inbox.mail import Mail
from uav_deploy_ros.ground.live import Live
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.inbox import open_sos
from uav_deploy_ros.relay.store import Store, Whereabouts
from uav_deploy_ros.simulation.people.handset import Handset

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
    for body in ({"seen": "all"}, {"seen": []}, {"seen": ["no such key"]}):
        assert post(f"senders/{ANN}/close", body) == 400
    assert ask(port, f"/api/senders/{ANN[:6]}/close", "POST").status == 200
    assert open_sos(tmp_path) == []


def test_an_open_sos_stays_in_view_behind_any_number_of_texts(station, tmp_path):
    scene, port = station
    later = [records.message(ANN, 2, f"t{n}", "more", False, None, "") for n in range(30)]
    fill(tmp_path, scene).add(later)
    eventually(lambda: ask(port).content["inbox"]["messages"] == 32)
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
    expect(first).to_contain_text("cell 14, heard within 58 m")
    expect(first).to_contain_text(f"3 people · says {MARKUP}")
    expect(first.locator("bdi").first).to_have_text(MARKUP)
    expect(page.locator("#alerts")).to_contain_text("Open SOS from 1 phone")
    eventually(lambda: page.locator("#drawing").evaluate("canvas => canvas.toDataURL()") != before)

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
    expect(page.locator("#senders .sos")).to_have_count(0)
    expect(page.locator("#senders")).to_contain_text("✓ SOS, closed")
    assert b"Help is here" in ask(port, "/api/messages.csv").content
    page.keyboard.press("h")
    assert eventually(lambda: scene.sent) == [OperatorCommand("hold")]


def says(sender, text, age_s=0.0, sos=False, people=None, place=""):
    return records.message(sender, 1, text, text, sos, people, place)._replace(age_s=age_s)


@pytest.fixture
def crew(page, station, tmp_path):
    """The store, with the page open on it."""
    store = Store(tmp_path, 0)
    page.goto(f"http://127.0.0.1:{station[1]}/")
    return store


def row(page, sender):
    return page.locator(f"#senders li[data-sender='{sender}']")


@pytest.mark.browser
def test_each_message_keeps_its_own_facts_and_the_flag_stays(page, expect, station, crew):
    scene, port = station
    frame = scene.view.scenario.site.frame
    call, more = (
        says(ANN, "help", 60, True, 5, "Mill Lane 4"),
        says(ANN, "ok", 0, False, 1, "upstairs"),
    )
    crew.add([call, more])
    typed, heard = (frame.to_global((east_m, 0.0, 0.0))[:2] for east_m in (200.0, -150.0))
    crew.add_fixes({call.key: (*typed, 15, "typed"), more.key: (*heard, 400, "heard")})
    expect(row(page, ANN)).to_contain_text("cell 14, typed within 15 m")
    expect(row(page, ANN)).to_contain_text("5 people · says Mill Lane 4")
    expect(row(page, ANN)).to_contain_text("1 person · says upstairs")
    assert ask(port).content["inbox"]["senders"][0]["position_m"] == [200, 0]


@pytest.mark.browser
def test_close_and_reply_leave_what_came_after_they_were_pressed(page, expect, crew, tmp_path):
    crew.add([says(ANN, "first", sos=True)])
    row(page, ANN).get_by_role("button", name="Reply").click()
    page.keyboard.type("to the first")
    row(page, ANN).get_by_role("button", name="Close SOS").click()
    crew.add([says(ANN, "second", sos=True)])
    expect(row(page, ANN)).to_contain_text("second")
    page.get_by_role("button", name="Dealt with").click()
    page.get_by_role("button", name="Send", exact=True).click()
    expect(row(page, ANN)).to_contain_text("to the first")
    expect(row(page, ANN)).to_contain_text("SOS, closed")
    assert [(m.text, m.is_new, m.is_unanswered) for m in open_sos(tmp_path)] == [
        ("second", True, True)
    ]


@pytest.mark.browser
def test_nothing_moves_under_the_pointer(page, expect, crew, station):
    crew.add([says(ANN, "water", 60), says(BO, "food", 30)])
    button = row(page, BO).get_by_role("button", name="Reply")
    button.hover()
    aim = button.bounding_box()
    station[0].silent.add(2)
    station[0].at(200.0)
    crew.add([says("c" * 12, "hurt", 90, True), says(ANN, "and more\n" * 3), says(BO, "bread")])
    expect(page.locator("#catch-up")).to_have_text("New SOS: update the list")
    expect(page.locator("#alerts")).to_contain_text("UAV 2")
    assert button.bounding_box() == aim
    page.mouse.click(aim["x"] + 5, aim["y"] + 5)
    expect(page.locator("#addressee")).to_have_text("Reply to Phone bbbbbb")
    assert button.bounding_box() == aim
    page.mouse.move(5, 300)
    expect(page.locator("#senders li").first).to_contain_text("hurt")


@pytest.mark.browser
def test_under_a_finger_the_list_moves_only_when_asked(browser, expect, station, tmp_path):
    (store := Store(tmp_path, 0)).add([says(ANN, "water", 60)])
    with browser.new_context(has_touch=True, is_mobile=True) as context:
        (page := context.new_page()).goto(f"http://127.0.0.1:{station[1]}/")
        expect(row(page, ANN)).to_be_visible()
        store.add([says(BO, "hurt", sos=True)])
        expect(page.locator("#senders li")).to_contain_text(["water", "hurt"])
        page.get_by_role("button", name="New SOS").tap()
        expect(page.locator("#senders li")).to_contain_text(["hurt", "water"])


@pytest.mark.browser
def test_a_draft_belongs_to_one_addressee(page, expect, crew):
    crew.add([says(ANN, "water"), says(BO, "food")])
    words = page.locator("#words")
    row(page, ANN).get_by_role("button", name="Reply").click()
    page.keyboard.type("private")
    for button in (row(page, BO).get_by_role("button", name="Reply"), page.locator("#to-all")):
        button.click()
        expect(words).to_have_value("")
    row(page, ANN).get_by_role("button", name="Reply").click()
    expect(words).to_have_value("private")
    page.locator("#discard").click()
    page.locator("#to-all").click()
    expect(words).to_have_value("")


@pytest.mark.browser
def test_2000_senders_are_marked_counted_filtered_and_found(page, expect, crew, tmp_path):
    senders = [f"{n // 2:06x}{n % 2}00000" for n in range(2000)]
    crew.add([says(s, f"text {n}.", n, sos=n in (5, 7)) for n, s in enumerate(senders)])
    with inbox_of(tmp_path) as inbox:
        inbox.reply(senders[1999], "soon")
    filters, rows = page.locator("#filters button"), page.locator("#senders li")
    expect(filters).to_have_text(["All 2000", "SOS 2", "New 1999", "Unanswered 1999"])
    expect(rows).to_contain_text(["text 7.", "text 5.", "text 1998.", "text 1997."])
    expect(rows.nth(2)).to_contain_text(f"Phone {senders[1998][:7]}")
    expect(rows.nth(2)).to_contain_text("1 newunanswered33 min")
    assert page.locator("#mail").bounding_box()["height"] > 500
    rows.nth(2).get_by_role("button", name="Mark read").click()
    expect(filters).to_have_text(["All 2000", "SOS 2", "New 1998", "Unanswered 1999"])
    filters.nth(2).click()
    expect(rows.nth(2)).to_contain_text("text 1997.")
    filters.nth(1).click()
    expect(rows).to_have_count(2)
    filters.first.click()
    page.locator("#find").fill("TEXT 42.")
    expect(rows).to_have_count(1)


@pytest.mark.browser
@pytest.mark.parametrize("of", ["a run", "a relay"])
def test_the_inbox_outlives_the_flight(page, expect, tmp_path, of):
    folder = tmp_path if of == "a run" else tmp_path / "relay" / "0"
    (tmp_path / "mission.yaml").write_text("{clients: {source: phones}}")
    without_ros = (
        "import sys; sys.modules['rclpy'] = None; from uav_deploy_ros.cli.main import main"
    )
    with running(tmp_path / "relay", 2, [(0, 1)]) as relays:
        phone, port = Handset(0), relays.phones_port(1)
        phone.send(port, "a", "still here", True, place="47,39900, 8,54706")
        eventually(lambda: open_sos(relays.data(0)))
        relays.kill(0)
        command = [sys.executable, "-c", f"{without_ros}; main()", "inbox", folder]
        with subprocess.Popen(
            [*command, "--ui-port", "0"], stdout=subprocess.PIPE, text=True
        ) as stored:
            try:
                page.goto(stored.stdout.readline().split()[1])
                expect(page.locator("#senders")).to_contain_text("47.39900, 8.54706 typed")
                expect(page.locator("#hold")).to_be_hidden()
                expect(page.locator("#health")).to_have_text("▲ 1 warning")
                page.get_by_role("button", name="Reply").click()
                page.keyboard.type("We come at dawn")
                page.get_by_role("button", name="Send", exact=True).click()
                expect(page.locator("#senders")).to_contain_text("not shown yet")
                relays.start([0])
                eventually(lambda: phone.look(port) and phone.conversation[0]["state"] == "reply")
                expect(page.locator("#senders")).to_contain_text("our reply, shown")
            finally:
                stored.send_signal(signal.SIGINT)
        assert stored.returncode == 0
