"""Zones and places, from the page and its API to a flight in one process."""

import json

import pytest
from ground.heard import Heard
from ground.scene import ask, served
from support.incident import search
from support.swarm import Swarm

from uav_deploy_ros.ground.inbox.mail import Mail
from uav_deploy_ros.ground.live import Live
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.store import Store, Whereabouts

SCENARIO = search(7, 2, "phones")


def degrees(east_m, north_m):
    return SCENARIO.site.frame.to_global((east_m, north_m, 0.0))[:2]


def polygon(*corners_m):
    ring = [degrees(*corner_m)[::-1] for corner_m in (*corners_m, corners_m[0])]
    return {"type": "Polygon", "coordinates": [ring]}


ZONE = polygon((100, 100), (200, 100), (200, 200))
MILL = dict(zip(("latitude", "longitude"), degrees(-200, 0), strict=True)) | {"name": "Mühle"}


@pytest.fixture(scope="module")
def post():
    with served(Live(Heard(Swarm(SCENARIO)).wait(10))) as port:

        def post(path, body=None, method="POST"):
            text = body if isinstance(body, bytes) else json.dumps(body)
            response = ask(port, f"/api/{path}", method, body=text)
            return response.status, response.content

        yield post


def test_a_zone_and_a_place_show_in_the_state_and_a_zone_is_lifted_once(post):
    number = post("zones", ZONE)[1]["zone"]
    assert post("places", MILL | {"count": 3})[1]["place"] == 1
    state = post("state", method="GET")[1]
    assert [zone["zone"] for zone in state["zones"]] == [number]
    assert [(p["name"], p["people"], p["position_m"]) for p in state["places"]] == [
        ("Mühle", 3, [-200, 0])
    ]
    assert [post(f"zones/{number}", method="DELETE")[0] for _ in range(2)] == [200, 409]
    assert post("state", method="GET")[1]["zones"] == []


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("zones", b"{", 400, "not JSON"),
        ("zones", b"[" * 100_000, 400, "not JSON"),
        ("zones", b" " * 2**21, 413, "over the limit"),
        ("zones", 7, 400, "the zone"),
        ("zones", {"type": "Point", "coordinates": degrees(0, 200)[::-1]}, 400, "enclose an area"),
        ("zones", polygon((3e3, 0), (4e3, 0), (4e3, 900)), 400, "touches the flying area"),
        ("zones", polygon((-2e3, -2e3), (2e3, -2e3), (0, 2e3)), 409, "nowhere to fly"),
        ("places", MILL | {"people": 0}, 400, "people"),
        ("places", MILL | {"name": " \n"}, 400, "name"),
        ("places", {"name": "Mill"}, 400, "latitude"),
        ("places", MILL | {"latitude": 10}, 409, "outside the flying area"),
    ],
    ids=lambda value: value if isinstance(value, str | int) else "",
)
def test_a_change_that_cannot_be_meant_is_refused_with_its_cause(post, path, body, status, words):
    answer = post(path, body)
    assert (answer[0], answer[1]["accepted"]) == (status, False) and words in answer[1]["message"]


@pytest.mark.browser
def test_the_operator_draws_a_zone_lifts_it_and_sends_a_uav_to_an_sos(page, expect, tmp_path):
    flight, store = Heard(Swarm(SCENARIO)).wait(260), Store(tmp_path, 0)
    call = records.message("a" * 12, 1, "1", "Help", True, 4, "", "", None)
    store.add([call])
    store.add_fixes({call.key: Whereabouts(*degrees(-300, 170), 15.0, "typed")})
    roster, press = (
        flight.swarm.coordinator.roster,
        lambda name: page.get_by_role("button", name=name, exact=True).click(),
    )
    with served(Live(flight, mail=Mail(tmp_path, SCENARIO.site))) as port:
        page.goto(f"http://127.0.0.1:{port}/")
        searched = sum(row.searched for row in flight.swarm.aggregator.cells(0).rows)
        expect(page.locator("#searched")).to_have_text(f"{100 * searched // 49}% searched")
        box = page.locator("#map").bounding_box()
        middle_x, middle_y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        press("Draw a zone")
        for right, down in ((60, 20), (140, 20), (100, 90)):
            page.mouse.click(middle_x + right, middle_y + down)
        press("Send")
        expect(page.locator("#answer")).to_contain_text("zone 1 is in force")
        assert roster.sky.zones.centroid.x > 100 and roster.sky.zones.centroid.y < -30

        press("Send a UAV")
        expect(page.locator("#places")).to_contain_text("SOS, phone aaaaaa: 0 of 4")
        assert roster.state.places[0].position_m[:2] == pytest.approx((-300, 170), abs=1)
        press("Add a place")
        page.mouse.click(middle_x - 80, middle_y + 70)
        page.get_by_label("Name", exact=True).press_sequentially("<b>High</b> hut")
        press("Send")
        expect(page.locator("#places")).to_contain_text("<b>High</b> hut: 0 of 1")
        assert not roster.state.holding

        press("Lift zone 1")
        press("Lift")
        expect(page.locator("#zones button")).to_have_count(0)
    assert not roster.sky.zones
