"""The page in Chromium while a real swarm meets trouble, read as an operator would read it."""

import contextlib
import itertools
import math
import re

import pytest
from analysis import handmade
from ground.heard import Heard
from ground.scene import served
from support.swarm import Swarm, scenario_of

from uav_deploy_ros.analysis.report.files import write_report
from uav_deploy_ros.ground.live import Live
from uav_deploy_ros.ground.replay import Replay
from uav_deploy_ros.ground.timeline import Timeline
from uav_deploy_ros.mission.resolved import scenario_text
from uav_deploy_ros.model.swarm import Duty, Phase, Reason
from uav_deploy_ros.model.vehicle import Odometry
from uav_deploy_ros.simulation.hills import invented_terrain
from uav_deploy_ros.wire import topics

pytestmark = pytest.mark.browser


class Operator(Heard):
    def __init__(self, page, expect, **sections):
        keys = {"planner": {"name": "tours"}, "clients": {"known": True}} | sections
        super().__init__(Swarm(scenario_of(side=5, count=600, **keys), wait_for_start=True))
        self.page, self.expect, self.roster = page, expect, self.swarm.coordinator.roster

    @contextlib.contextmanager
    def watching(self):
        with served(Live(self)) as port:
            self.page.goto(f"http://127.0.0.1:{port}/")
            yield self

    def cruise(self):
        self.until(lambda: self.swarm.status.phase is Phase.READY)
        self.swarm.command("start")
        self.until(lambda: len(self.roster.on(Duty.FLYING)) == 3)
        return self.wait(12)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def orders(self, *names):
        told = len(self.swarm.events)
        for name in names:
            self.press(name)
        self.expect(self.page.locator("#answer")).to_contain_text(re.compile("accepted|refused"))
        while len(self.swarm.events) == told:
            self.page.wait_for_timeout(20)
        return self.wait(0.5)

    def sees(self, selector, pattern):
        self.expect(self.page.locator(selector).first).to_contain_text(re.compile(pattern))

    def reads_the_report(self, folder):
        messages = [(0.0, topics.MISSION, 0, scenario_text(self.swarm.scenario)), *self.messages]
        messages += [(made.stamp_s, topics.DECISIONS, 0, made) for made in self.swarm.decisions]
        messages += [
            (at_s, topics.ODOM, uav, Odometry(at_s, state.position_m, state.velocity_mps))
            for at_s, topic, uav, state in self.messages
            if topic is topics.STATE and state.age_s < 1
        ]
        summary = write_report(handmade.write(folder / "bag", messages), folder)
        self.page.goto("about:blank")
        self.page.set_content((folder / "report.html").read_text())
        return summary

    def row(self, uav):
        return f"#uavs tr:nth-child({uav})"

    def finds_no(self, pattern):
        assert not re.search(pattern, self.page.locator("body").inner_text())


def test_uavs_that_an_aircraft_has_landed_are_in_the_field_until_the_operator_says(
    page, expect, tmp_path
):
    with Operator(page, expect).watching() as crew:
        crew.cruise()
        crew.sees(crew.row(1), "40 m.*Guided")
        crew.finds_no(r"\bHold\b")
        crew.swarm.suffer(None, "aircraft", height_m=55, speed_mps=50, from_deg=250)
        crew.until(lambda: crew.roster.on(Duty.LANDING))
        crew.sees("#headline", "landing where it is: an aircraft is too low")
        crew.until(lambda: len(crew.roster.on(Duty.GROUNDED)) == 3)
        crew.sees(crew.row(1), r"Landed \d+ m from its pad; will take off again")
        expect(page.get_by_role("button", name="Land, UAV 1")).to_be_visible()
        crew.finds_no("On its pad")

        crew.until(lambda: all(uav.member(0).reason is Reason.SHELTER for uav in crew.roster.uavs))
        crew.wait(40)
        crew.sees("#alerts", "keep clear; will take off again on your word")
        crew.finds_no("All well")
        assert not any(vehicle.armed for vehicle in crew.swarm.vehicles)

        crew.orders("Land, UAV 2").orders("Take off again", "Take off").wait(1)
        crew.sees("#alerts", "keep clear; will take off in 9 s")
        crew.sees("#headline", "UAV 1, 3 about to take off: keep clear")
        crew.until(lambda: len(crew.roster.on(Duty.FLYING)) == 2).orders("Return all")
        page.get_by_label("Cell").fill("7")
        crew.orders("Mark urgent").sees("#answer", "refused.*the mission is ending")
        crew.until(lambda: crew.swarm.status.phase is Phase.DONE)
        crew.sees("#then", r"UAV 2: fetch it at 47\.\d{6}, 8\.\d{6} \(\d+ m \w+ of the base\)")
        crew.finds_no("✓ Ended")
        crew.orders("Mark urgent").sees("#answer", "refused.*the flight is over")
        clock, fetch = (page.locator(part).inner_text() for part in ("#subline", "#then"))
    sees_the_same_in_a_replay(crew)
    summary = crew.reads_the_report(tmp_path)
    assert [row["uav"] for row in summary["down_elsewhere"]] == [2]
    crew.sees(".notes", r"UAV 2 landed \d+ m from its pad: " + re.escape(fetch[len("UAV 2: ") :]))
    crew.sees("dl", f"Duration{clock.split()[0]}Link")
    crew.finds_no(r"\d\.\d s\b|-\d+ m")
    times_ms = [float(ms) for ms in re.findall(r"([\d.]+) ms", page.locator("body").inner_text())]
    assert max(times_ms) == times_ms[0] == pytest.approx(1e3 * summary["planning_max_s"], abs=0.1)


def sees_the_same_in_a_replay(crew):
    page, mission = crew.page, topics.MISSION.encode(scenario_text(crew.swarm.scenario))
    messages = [(t.name(uav), at_s, t.encode(v, uav)) for at_s, t, uav, v in crew.messages]
    with served(Replay(Timeline([(topics.MISSION.name(), 0.0, mission), *messages]))) as port:
        page.goto(page.url.split("/")[0] + f"//127.0.0.1:{port}/")
        crew.sees("#headline", "Preflight checks")
        crew.finds_no("Connecting")
        boxes = [mark.bounding_box() for mark in page.locator("#marks button").all()]
        assert len(boxes) > 8
        assert all(a["x"] + a["width"] <= b["x"] + 0.1 for a, b in itertools.pairwise(boxes))
        page.locator("#marks").get_by_label(re.compile("Aircraft DRILL1")).click()
        crew.sees("#alerts", "Aircraft DRILL1 will be close")
        page.get_by_role("slider").press("End")
        crew.sees("#then", "UAV 2: fetch it at")


@pytest.fixture
def open_page(open_page):
    """A replay has a port of its own."""
    return lambda: open_page(hosts=(1, 2))


def test_a_silent_uav_a_return_and_a_wind_are_each_named_with_what_follows(page, expect):
    with Operator(page, expect, fleet={"reports_wind": True, "link_loss_s": 15}).watching() as crew:
        crew.cruise().swarm.suffer(2, "link_loss", 24)
        crew.wait(6).sees("#headline", "UAV 2 silent")
        crew.sees("#subline", "3 of 3 in the air")
        crew.sees("#alerts", r"UAV 2 silent for 0:0\d: .* will fly home unaided in \d+ s")
        for _ in range(8):
            crew.wait(4).sees(
                "#subline",
                rf"^\D*0?\d:{int(crew.swarm.now_s - crew.swarm.status.origin_s) % 60:02}",
            )
            crew.finds_no("did not obey|pilot")
        crew.until(lambda: crew.roster[2].duty is Duty.FLYING).orders("Return, UAV 3")
        crew.sees("#headline", "UAV 3 going home: on a Return")
        crew.sees("#then", "UAV 3 will land at the base and stay down")
        crew.swarm.suffer(None, "wind", speed_mps=13, from_deg=90)
        crew.until(lambda: crew.swarm.status.outcome)
        crew.sees("#headline", "Returning: the wind is over the limit")
        crew.sees("#wind.flagged", "Wind 13.0 m/s from 90°, limit 12 m/s")


def test_a_uav_that_will_not_arm_is_left_out_and_a_drill_counts_from_start(page, expect):
    faults = [{"at_s": 0, "uav": 2, "kind": "no_arm", "duration_s": 30}]
    faults += [{"at_s": 25, "uav": 1, "kind": "gps_warning"}]
    with Operator(page, expect, faults=faults).watching() as crew:
        crew.wait(15).orders("Leave out, UAV 2")
        crew.sees(crew.row(2), "Left out")
        crew.sees("#reports li", "Leave out, UAV 2✓ UAV 2 left out")
        crew.finds_no("landed at home|Battery swapped")
        crew.wait(20).orders("Rejoin, UAV 2").sees(crew.row(2), "On its pad")
        crew.until(lambda: crew.swarm.status.phase is Phase.READY).orders("Start", "Take off")
        crew.until(lambda: crew.swarm.uavs[2].state.in_air).sees("#reports li", "climbing, 0 m")
        crew.finds_no("-0 m|gps_warning")
        crew.wait(30).sees("#events", r"0:25▲ UAV 1: gps_warning injected")


BROWN_AND_BLUE = """() => {
  const canvas = document.getElementById("drawing");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const count = (...colour) => data.filter((_, at) =>
    at % 4 === 0 && colour.every((part, i) => Math.abs(data[at + i] - part) < 3)).length;
  return count(0x6b, 0x3f, 0x10) > 100 && count(0x5a, 0x9b, 0xd8) > 2000;
}"""


def test_the_hills_the_heights_the_wind_and_a_link_show_on_a_laptop_and_a_tablet(
    page, expect, tmp_path
):
    site = {"terrain": invented_terrain(3, slope=0.4), "wind": {"speed_mps": 5, "from_deg": 250}}
    with Operator(page, expect, site=site).watching() as crew:
        crew.cruise().swarm.suffer(3, "link_loss")
        crew.wait(5).sees("#wind", "Wind 5.0 m/s from 250°, limit 12 m/s")
        crew.sees("#legend", r"every \d+ m above sea level")
        page.wait_for_function(BROWN_AND_BLUE)  # Contours, and a cell in its own colour.
        height = page.locator(f"{crew.row(1)} .height")
        crew.sees("#alerts", "UAV 3 silent")
        assert int(height.inner_text()[:-2]) == pytest.approx(
            crew.swarm.vehicles[0].height_m, abs=2
        )
        page.locator(f"{crew.row(1)} .link").click()
        crew.sees("#hop", r"to UAV 1: \d+ m, margin [\d.]+ dB, \d+ m clear")
        for size in ((1366, 768), (1024, 768), (768, 1024)):
            page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
            for part in ("#headline", "#then", "#wind", "#profile svg", "#alerts li", "#uavs"):
                expect(page.locator(part).first).to_be_in_viewport(ratio=0.99)
            field, alerts = (page.locator(part).bounding_box() for part in ("#map", "#alerts"))
            assert alerts["x"] >= field["width"] or alerts["y"] >= field["y"] + field["height"]
    crew.reads_the_report(tmp_path)
    assert page.locator(".contour").count() > page.locator("svg .height").count() > 2
    expect(page.get_by_role("cell", name="UAV 3", exact=True)).to_have_count(1)  # It is silent.


def test_five_uavs_and_their_alerts_fit_beside_the_inbox(page, expect):
    with Operator(page, expect, fleet={"uavs": 5}).watching() as crew:
        crew.until(lambda: crew.swarm.status.phase is Phase.READY).swarm.command("start")
        crew.wait(25).swarm.suffer(None, "link_loss")
        crew.wait(5).sees("#alerts", "UAV 5 silent")
        page.evaluate("document.body.classList.add('phones')")
        for part in ("#uavs", "#alerts", "#map", "#urgent"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)


def test_a_count_is_written_over_the_links(page, expect):
    page.add_init_script("""
      for (const name of ["stroke", "fillText"]) {
        const paint = CanvasRenderingContext2D.prototype[name];
        CanvasRenderingContext2D.prototype[name] = function (...values) {
          if (name === "stroke" && this.lineWidth === 7) window.last = "link";
          if (window.last && /^~?\\d\\d$/.test(values[0])) window.last = "count";
          paint.apply(this, values);
        };
      }""")
    with Operator(page, expect).watching() as crew:
        crew.cruise()
        page.wait_for_function("() => window.last === 'count'")


def test_a_ferry_is_shown_where_it_should_be_and_when_it_is_late(page, expect, tmp_path):
    far = {"cells": {0: 4, 24: 4}, "known": True, "move_probability": 0, "count": 8}
    keys = {"fleet": {"uavs": 1, "ferry": True}, "radio": {"command": "mesh"}, "clients": far}
    with Operator(page, expect, **keys).watching() as crew:
        crew.until(lambda: crew.swarm.status.phase is Phase.READY).swarm.command("start")
        crew.until(lambda: not crew.swarm.vehicles[0].reachable).wait(6)
        crew.sees(crew.row(1), r"Ferry to cell \d+.*due on its pad in \d:\d\d")
        crew.finds_no("Silent|stale")
        shown = page.request.get(f"{page.url}api/state").json()["uavs"][0]
        assert math.dist(shown["expected_m"], crew.swarm.vehicles[0].position_m) < 30
        page.screenshot(path=tmp_path / "ferry.png")

        crew.orders(re.compile("^HOLD"))
        crew.sees("#answer", "cannot reach UAV 1")
        crew.sees("#alerts", "no Hold or Return can reach it")
        crew.swarm.suffer(1, "crash")
        crew.until(lambda: crew.swarm.said("was due back")).wait(6)
        crew.sees("#alerts", r"UAV 1 late: it was due back from cell \d+ \d:\d\d ago")
