import math

import pytest
from ground.scene import Scene, served

from uav_deploy_ros.ground.live import Live
from uav_deploy_ros.ground.state import snapshot
from uav_deploy_ros.model.aircraft import Aircraft, Sky, callsign_base36
from uav_deploy_ros.model.swarm import Phase, Table
from uav_deploy_ros.wire import topics

COMING = Aircraft((-2400, 600, 65), 1, (40, -10, 0), 10, 1, callsign_base36("REGA1"), 45)
HIGH = Aircraft((150, 150, math.nan), 0x4B1234, (0, 60, 0))
WARNING = "Aircraft REGA1 will be close in 45 s: 2,474 m W of the base, 65 ± 10 m above it"


@pytest.mark.parametrize("phase", [Phase.READY, Phase.SERVING])
def test_a_close_aircraft_and_a_silent_receiver_are_warnings_while_they_last(phase):
    scene = Scene(phase)
    scene.tell(
        topics.AIRCRAFT, topics.AIRCRAFT.decode(topics.AIRCRAFT.encode(Table(100, (COMING, HIGH))))
    )
    scene.tell(topics.SKY, Sky(100, receiver_silent_s=12))
    state = snapshot(scene.poll())
    assert [(a["name"], a["height_m"]) for a in state["aircraft"]] == [
        ("REGA1", 65),
        ("4B1234", None),
    ]
    close, silent = (alert["text"] for alert in state["alerts"] if alert["level"] == "warning")
    assert (close, "silent for 12 s" in silent) == (WARNING, True)
    scene.at(110.0)
    assert [snapshot(scene.poll())[key] for key in ("aircraft", "alerts")] == [[], []]


@pytest.mark.browser
def test_the_page_warns_and_draws_an_aircraft_that_is_still_off_the_map(page, expect, tmp_path):
    scene = Scene()
    red_at_the_left = """() => {
      const canvas = document.getElementById("drawing");
      const { data } = canvas.getContext("2d").getImageData(60, 0, 40, canvas.height);
      return data.filter((red, at) => at % 4 === 0 && red > data[at + 1] + 100).length > 250;
    }"""
    with served(Live(scene)) as port:
        page.goto(f"http://127.0.0.1:{port}/")
        page.get_by_text("All well").wait_for()
        assert not page.evaluate(red_at_the_left)
        scene.tell(topics.AIRCRAFT, Table(100, (COMING, HIGH)))
        expect(page.get_by_text(WARNING)).to_be_visible()
        page.wait_for_function(red_at_the_left)
        page.screenshot(path=tmp_path / "page.png")
