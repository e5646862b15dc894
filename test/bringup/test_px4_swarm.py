"""What can be shown of starting PX4 without PX4."""

import socket
import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from support.fake_px4 import px4_build

from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.px4_swarm import Px4Swarm
from uav_deploy_ros.bringup.run import Endpoint, Run
from uav_deploy_ros.mission.file.schema import Fault, Mission
from uav_deploy_ros.mission.resolved import scenario_from_text, scenario_text
from uav_deploy_ros.mission.site import derive
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.simulation.drills import FaultChange
from uav_deploy_ros.simulation.px4.faults import FaultInjector
from uav_deploy_ros.simulation.px4.gazebo import world_text
from uav_deploy_ros.simulation.px4.instance import LINK_PORTS, claim_number

SCENARIO = scenario_from_text(
    """
    site: {base: {latitude: -33.9, longitude: 151.2, altitude_amsl_m: 35}, rows: 3, columns: 3}
    fleet: {uavs: 2}
    """
)


def test_two_runs_never_share_an_instance_number():
    with ExitStack() as first, ExitStack() as second:
        numbers = [claim_number(held) for held in (first, second, first, second)]
    assert len(set(numbers)) == 4


def test_a_number_whose_port_is_busy_is_passed_over():
    with ExitStack() as held, socket.socket(type=socket.SOCK_DGRAM) as squatter:
        number = claim_number(held)
        squatter.bind(("127.0.0.1", LINK_PORTS + number))
        held.close()
        assert claim_number(held) != number


def test_a_number_whose_socket_another_user_left_is_passed_over(monkeypatch):
    with ExitStack() as held:
        number = claim_number(held)
    left = Path(f"/tmp/px4-sock-{number}")
    with ExitStack() as held:
        if not left.exists():
            left.touch()
            held.callback(left.unlink)
        monkeypatch.setattr("os.geteuid", lambda: left.stat().st_uid + 1)
        assert claim_number(held) != number


def test_a_px4_that_does_not_start_is_named_with_its_own_words(tmp_path, monkeypatch):
    root = px4_build(tmp_path / "build", "simulator_sih", runs="echo 'ERROR [init] no airframe'")
    monkeypatch.setenv("PX4_DIR", str(root))
    run = Run(
        tmp_path, Options("sih"), tuple(Endpoint("udpin://127.0.0.1:0", n) for n in (1, 2)), 0
    )
    run.save(scenario_text(SCENARIO))
    with (
        pytest.raises(RunError, match=r"UAV \d did not start.*no airframe"),
        Px4Swarm(run) as swarm,
    ):
        while True:
            swarm.poll()
            time.sleep(0.01)
    assert (root / "etc/init.d-posix").is_dir()
    assert [path.name for path in (tmp_path / "px4/uav1").iterdir()] == ["console.log"]


def test_the_world_lies_at_the_base_shows_the_site_and_needs_no_download():
    text = world_text(SCENARIO, 0.3)
    world = ElementTree.fromstring(text).find("world")
    origin = [world.findtext(f".//{key}") for key in ("latitude_deg", "longitude_deg", "elevation")]
    assert list(map(float, origin)) == [-33.9, 151.2, 35]
    assert world.findtext("physics/real_time_factor") == "0.3"
    names = {visual.get("name") for visual in world.iter("visual")}
    assert {"base", "pad1", "pad2", *(f"cell{cell}" for cell in range(9))} <= names
    for include, pad_m in zip(world.iter("include"), SCENARIO.pads_m, strict=True):
        place_m = list(map(float, include.findtext("pose").split()[:2]))
        assert place_m == pytest.approx(pad_m, abs=0.01)
    assert "http" not in text


class Recorder:
    armed, battery_fraction = False, 1.0

    def __init__(self):
        self.lines = []
        self.link = SimpleNamespace(cuts=set())
        self.command = self.set_parameter = lambda *words: self.lines.append(words)


def change(kind, begins=True):
    return FaultChange(0.0, 1, Fault(at_s=0, uav=1, kind=kind), begins)


def test_a_low_battery_waits_for_arming_and_then_drains_normally_again():
    px4 = Recorder()
    injector = FaultInjector(px4, derive.battery(Mission()))
    injector.apply(change("low_battery"))
    injector.update(1.0)
    assert px4.lines == []
    px4.armed = True
    for now_s in range(2, 20):
        injector.update(now_s)
    assert px4.lines == [
        ("SIM_BAT_MIN_PCT", 25.0),
        ("SIM_BAT_DRAIN", 1.0),
        ("SIM_BAT_DRAIN", pytest.approx(3204.9, abs=0.1)),
        ("SIM_BAT_MIN_PCT", 0.0),
    ]


def test_a_crashed_vehicle_stays_silent_when_a_link_loss_ends():
    px4 = Recorder()
    injector = FaultInjector(px4, derive.battery(Mission()))
    for step in (change("link_loss"), change("crash"), change("link_loss", begins=False)):
        injector.apply(step)
    assert (px4.link.cuts, px4.lines) == ({"crash"}, [(400, 0, 21196)])
