"""The page in Chromium, against a swarm that is fed by hand."""

import io
import math

import numpy as np
import pytest
from ground.scene import Scene, mbtiles, png, served
from PIL import Image
from support.waiting import eventually

from uav_deploy_ros.ground.commands import Answer, OperatorCommand
from uav_deploy_ros.ground.guard import Guard
from uav_deploy_ros.ground.live import Live
from uav_deploy_ros.ground.tiles import Tiles
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.swarm import Check, Duty, Outcome, Phase, Table
from uav_deploy_ros.model.vehicle import Readiness
from uav_deploy_ros.wire import topics

pytestmark = pytest.mark.browser
MARKUP = '<img src="x" onerror="alert(1)">'


@pytest.fixture
def scene(page):
    scene = Scene()
    with served(Live(scene)) as port:
        page.goto(f"http://127.0.0.1:{port}/")
        page.get_by_text("All well").wait_for()
        yield scene


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_start_is_off_until_preflight_passes_and_then_asks_first(page, scene, expect):
    scene.at(100.0, phase=Phase.PREFLIGHT)
    checks = [Check("gps", Readiness.WAITING, "no fix", uav) for uav in (1, 2, 3)]
    scene.tell(topics.PREFLIGHT, Table(100, (*checks, Check("pad", Readiness.BLOCKED, MARKUP, 2))))
    expect(page.locator("#checks li")).to_have_text(
        [f"✕ Needs a personUAV 2 pad: {MARKUP}", "… May clear by itselfUAV 1–3 gps: no fix"]
    )
    expect(button(page, "Start")).to_be_disabled()

    scene.at(101.0, phase=Phase.READY)
    button(page, "Start").click()
    page.keyboard.press("Enter")  # The safe answer has the focus.
    expect(page.get_by_role("alertdialog")).to_be_hidden()
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    assert scene.sent == []
    page.keyboard.press("Enter")
    assert eventually(lambda: scene.sent) == [OperatorCommand("start")]


def test_the_hold_key_works_over_a_question_and_inside_a_field(page, scene, expect):
    button(page, "Land, UAV 2").click()
    expect(page.get_by_role("alertdialog")).to_contain_text("Land UAV 2 where it is?")
    page.keyboard.press("h")
    expect(page.get_by_role("alertdialog")).to_be_hidden()
    page.get_by_label("Cell").press("H")
    eventually(lambda: len(scene.sent) == 2)
    assert scene.sent == [OperatorCommand("hold")] * 2


def test_a_cell_is_picked_on_the_map_and_a_battery_confirmed_in_its_row(page, scene, expect):
    page.locator("#map").click()
    expect(page.get_by_label("Cell")).to_have_value("12")
    scene.answer = Answer(False, "the base serves it")
    button(page, "Mark urgent").click()
    expect(page.locator("#answer")).to_have_text("✕ Urgent cell 12 refused: the base serves it")

    scene.set(3, duty=Duty.AWAITING_BATTERY, in_air=False, armed=False)
    button(page, "Battery swapped, UAV 3").click()
    eventually(lambda: len(scene.sent) == 2)
    assert scene.sent == [OperatorCommand("urgent", cell=12), OperatorCommand("battery_swapped", 3)]


def test_a_silent_planner_is_announced_but_a_finished_flight_is_not_an_alarm(page, expect):
    scene = Scene()
    with served(Live(scene)) as port:
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#health")).to_have_text("✓ All well")
        places = [each.bounding_box() for each in page.get_by_role("button").all()]
        scene.set(2, linked=False)
        scene.beating = False
        expect(page.get_by_role("alert")).to_contain_text("STALE DATA")
        assert [each.bounding_box() for each in page.get_by_role("button").all()] == places
        expect(page.locator("#hold")).to_be_enabled()
        expect(page.locator("#alerts")).to_have_text("▲ UAV 2 has no relay link to the base")
        scene.beating = True
        scene.at(200.0, phase=Phase.DONE, outcome=Outcome.COMPLETE)
        expect(page.locator("#headline")).to_have_text("Flight over: mission complete")
    page.wait_for_event("websocket")
    expect(page.get_by_role("alert")).to_be_hidden()


def test_a_connection_that_goes_quiet_without_closing_is_announced_and_replaced(page, expect):
    deaf = set()
    sockets = []

    def relay(route):
        sockets.append(route)
        route.connect_to_server().on_message(lambda text: route in deaf or route.send(text))

    page.route_web_socket("**/api/stream", relay)
    with served(Live(Scene())) as port:
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#health")).to_have_text("✓ All well")
        deaf.update(sockets)
        expect(page.get_by_role("alert")).to_contain_text("NO CONNECTION")
        expect(page.locator("#health")).to_have_text("✓ All well")


def test_tiles_show_behind_a_token_and_names_stay_text(page, tmp_path, expect):
    scene = Scene()
    scene.record(MARKUP, kind="autopilot")
    base, count = scene.view.scenario.site.frame, 2**15
    column = int((base.longitude + 180) / 360 * count)
    row = int((1 + math.asinh(math.tan(math.radians(base.latitude))) / math.pi) / 2 * count)
    squares = [(15, column + i, row + j, png("lime")) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    tiles = Tiles(mbtiles(tmp_path / "map.mbtiles", squares, "&lt;b&gt;Mappers"))

    def green_share():
        picture = Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB")
        red, green, _ = np.asarray(picture, int).T
        return np.mean(green - red > 100)

    with served(Live(scene), Guard("0.0.0.0", "sesame"), tiles) as port:
        page.goto(f"http://127.0.0.1:{port}/?token=sesame")
        expect(page.locator("#events li")).to_contain_text(MARKUP)
        expect(page.locator("#credit")).to_have_text("<b>Mappers")
        eventually(lambda: green_share() > 0.7)
        page.keyboard.press("h")
        assert eventually(lambda: scene.sent) == [OperatorCommand("hold")]


def test_places_lie_on_the_tiles_to_a_metre_even_across_the_date_line(page, scene):
    script = "async ([base, m]) => (await import('/static/map.js')).geodetic(base)(m)"
    for latitude, longitude in ((47.4, 8.5), (-16.8, 179.99), (78.2, 15.6)):
        base = {"latitude": latitude, "longitude": longitude}
        drawn = page.evaluate(script, [base, [4000, -3000]])
        assert math.dist(MapFrame(**base).project(*drawn)[0], (4000, -3000)) < 1


def test_every_command_is_in_reach_on_a_laptop_and_a_tablet(page, scene, expect):
    for width, height in ((1366, 650), (1024, 768), (768, 1024)):
        page.set_viewport_size({"width": width, "height": height})
        for name in ("HOLD H", "Return all", "Start", "Land, UAV 3", "Mark urgent"):
            expect(button(page, name)).to_be_in_viewport(ratio=0.99)
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_an_urgent_cells_label_keeps_clear_of_the_height_of_a_uav_over_it(page, scene):
    page.evaluate("""() => {
        const pen = CanvasRenderingContext2D.prototype, write = pen.fillText;
        window.written = {};
        pen.fillText = function (text, x, y) { written[text] = y; write.call(this, text, x, y) };
    }""")
    scene.set(1, position_m=(100.0, 0.0, 55.0))
    scene.record("urgent 13: the chain goes there next")
    eventually(lambda: {"URGENT", "55 m"} <= page.evaluate("written").keys())
    written = page.evaluate("written")
    assert abs(written["URGENT"] - written["55 m"]) >= 12
