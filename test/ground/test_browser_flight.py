"""Chromium against real processes: a small embedded flight, then the replay of its bag."""

import contextlib
import json
import math
import re
import signal
import subprocess
import sys

import psutil
import pytest
from ground.scene import ask
from support.waiting import eventually

from uav_deploy_ros.bringup.leftovers import end_last_page
from uav_deploy_ros.recording.reader import open_bag
from uav_deploy_ros.wire import topics

pytestmark = [pytest.mark.browser, pytest.mark.flight]

CLI = (sys.executable, "-m", "uav_deploy_ros")
MISSION = "{site: {rows: 5, columns: 5}, fleet: {uavs: 3}, clients: {count: 2000}}"
PATIENCE_S = 120


@contextlib.contextmanager
def serving(*arguments):
    """Run a subcommand, and give its process and the port of the address that it prints."""
    command = [*CLI, *map(str, arguments), "--ui-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            found = (re.search(r"http://127\.0\.0\.1:(\d+)/", line) for line in process.stdout)
            yield process, int(next(filter(None, found))[1])
        finally:
            process.terminate()
            process.communicate()


class Crew:
    """Presses the page's buttons, and reads the telemetry past the page."""

    def __init__(self, page, expect, port):
        self.page, self.expect, self.port = page, expect, port

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def sees(self, selector, text):
        self.expect(self.page.locator(selector).first).to_contain_text(text, timeout=90_000)

    def waits(self, condition):
        def met():
            with contextlib.suppress(OSError):
                state = ask(self.port).content
                return condition(state) and state

        return eventually(met, PATIENCE_S)


def cruising(state):
    return any(math.hypot(*uav["velocity_mps"][:2]) > 3 for uav in state["uavs"])


def start(crew):
    crew.waits(lambda state: state["phase"] == "ready")
    crew.page.goto(f"http://127.0.0.1:{crew.port}/")
    crew.sees("#checks", "recorder")
    crew.press("Start")
    assert not any(uav["armed"] for uav in crew.waits(bool)["uavs"])
    crew.press("Take off")
    crew.waits(lambda state: all(uav["position_m"][2] > 35 for uav in state["uavs"]))


def hold(crew):
    crew.waits(cruising)
    crew.page.keyboard.press("h")
    crew.sees("#reports li", "✓ UAV 1–3 stopped")
    # A vehicle may overshoot the point where it brakes for, and come back to it.
    held = crew.waits(lambda state: state["time_s"] > state["commands"][0]["time_s"] + 15)
    later = crew.waits(lambda state: state["time_s"] > held["time_s"] + 15)
    assert later["phase"] == "holding"
    for before, after in zip(held["uavs"], later["uavs"], strict=True):
        assert math.dist(before["position_m"], after["position_m"]) < 2


def lose_the_connection(crew, flight):
    node = next(c for c in psutil.Process(flight.pid).children() if "ground" in c.cmdline())
    node.suspend()
    try:
        crew.sees("#stale", "NO CONNECTION")
    finally:
        node.kill()
    crew.sees("#health", "All well")
    crew.sees("#reports li", "✓ UAV 1–3 stopped")


def use_the_terminal(crew, folder):
    def run(*arguments):
        done = subprocess.run(
            [*CLI, *arguments, "--run", folder], input="n\n", capture_output=True, text=True
        )
        return done.returncode, done.stdout, done.stderr

    assert run("command", "land")[0] == 1
    status = json.loads(run("status", "--json")[1])
    assert (status["phase"], [uav["in_air"] for uav in status["uavs"]]) == ("holding", [True] * 3)
    code, printed, _ = run("command", "urgent", "--cell", "13", "--json")
    assert (code, json.loads(printed)["accepted"]) == (0, True)
    crew.waits(lambda state: state["cells"]["urgent"] == [13])


def resume(crew):
    crew.press("Resume")
    crew.waits(cruising)
    crew.waits(lambda state: state["cells"]["served"][13] and not state["cells"]["urgent"])


def return_one(crew):
    crew.press("Return, UAV 2")
    crew.sees("#reports li", "✓ UAV 2 landed at home")
    assert [uav["in_air"] for uav in crew.waits(bool)["uavs"]] == [True, False, True]


def return_all(crew):
    crew.press("Return all")
    crew.sees("#headline", "Flight over: recalled by the operator")
    crew.sees("#reports li", "✓ UAV 1–3 landed at home")


def read_the_report(crew):
    """After `fly` has ended."""
    try:
        crew.page.reload()
        crew.sees("#then", "Every UAV is on its pad")
        with crew.page.expect_popup() as opened:
            crew.page.get_by_role("link", name="Open the report").click()
        duration = crew.page.locator("#subline").inner_text().split()[0]
        crew.expect(opened.value.locator("dl")).to_contain_text(f"Duration{duration}Link")
        crew.expect(opened.value.locator("dl")).to_have_css("display", "grid")
    finally:
        end_last_page(crew.port)
    with pytest.raises(ConnectionError):
        ask(crew.port)


def check_the_bag(folder):
    bag = open_bag(folder)

    def values(topic, uav=0):
        return [topic.decode(data) for _, _, data in bag.messages([topic.name(uav)])]

    commands = [(e.text.split(":")[0], e.uav) for e in values(topics.EVENTS) if e.kind == "command"]
    assert commands == [
        *[("start", 0), ("hold", 0), ("urgent 13", 0), ("resume", 0)],
        *[("return", 2), ("return", 0)],
    ]
    pads_m = [member.pad_m for member in values(topics.ROSTER)[-1].rows]
    for uav, pad_m in enumerate(pads_m, 1):
        assert math.dist(values(topics.ODOM, uav)[-1].position_m, pad_m) < 3
    assert len(values(topics.MARKERS)[-1].markers) == 8 + 3


def replay(crew):
    page, expect = crew.page, crew.expect
    posts = []
    page.on("request", lambda request: request.method == "POST" and posts.append(request.url))
    page.goto(f"http://127.0.0.1:{crew.port}/")
    page.locator("#marks").get_by_label(re.compile("Hold: ")).click()
    crew.sees("#reports li", "Hold")
    crew.sees("#subline", "3 of 3 in the air")
    assert "Resume" not in page.locator("#events").inner_text()
    held_s = crew.waits(bool)["replay"]["time_s"]

    crew.press("Previous event")
    crew.waits(lambda state: state["replay"]["time_s"] < held_s)
    expect(page.locator("#events")).not_to_contain_text("Hold: ")
    crew.press("Next event")
    crew.waits(lambda state: state["replay"]["time_s"] == held_s)

    page.get_by_label("Speed").select_option("10×")
    crew.press("Play")
    crew.sees("#reports", "✓ UAV 1–3 stopped")
    crew.press("Pause")
    paused = crew.waits(lambda state: not state["replay"]["playing"])["replay"]
    assert (paused["speed"], paused["time_s"] > held_s) == (10, True)

    page.get_by_role("slider").press("End")
    crew.sees("#headline", "Flight over")
    page.keyboard.press("h")
    expect(page.get_by_role("button", name=re.compile("^(HOLD|Return,|Land|Mark)"))).to_have_count(
        0
    )
    assert {url.rsplit("/", 2)[-1] for url in posts} == {"replay"}


def test_a_crew_flies_from_the_page_and_replays_the_flight(open_page, expect, tmp_path):
    (tmp_path / "mission.yaml").write_text(MISSION)
    folder = tmp_path / "run"
    options = ("--wait", "--speed", 15, "--out", folder)
    with serving("fly", tmp_path / "mission.yaml", *options) as (flight, port), open_page() as page:
        crew = Crew(page, expect, port)
        start(crew)
        hold(crew)
        lose_the_connection(crew, flight)
        use_the_terminal(crew, folder)
        resume(crew)
        return_one(crew)
        return_all(crew)
        flight.communicate(timeout=PATIENCE_S)
        read_the_report(crew)
    check_the_bag(folder)
    with serving("replay", folder) as (player, port), open_page() as page:
        replay(Crew(page, expect, port))
        player.send_signal(signal.SIGINT)
        assert player.wait(PATIENCE_S) == 0
