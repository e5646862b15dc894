"""What the embedded autopilot lacks, on PX4 in SIH: a second GPS, a wind estimate, and ADS-B."""

import contextlib
import itertools
import socket
import time

import pytest
from pymavlink.dialects.v20 import common as mav
from support.rig import Px4, Rig

from uav_deploy_ros.autopilot.connection import Connection
from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.prepare import prepare
from uav_deploy_ros.bringup.simulators import missing
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.aircraft import Broadcast
from uav_deploy_ros.model.vehicle import Action, Progress, Readiness

pytestmark = pytest.mark.px4
MISSION = "{{site: {{rows: 3, columns: 3, floor_m: 20}}, fleet: {{uavs: {}, height_m: 20}}}}"


@pytest.fixture
def held():
    if reason := missing("sih"):
        pytest.skip(reason)
    with contextlib.ExitStack() as held:
        yield held


def test_its_wind_comes_and_it_flies_on_by_its_second_gps(held, tmp_path):
    rig = Rig(scenario_from_text(MISSION.format(1)), "sih", tmp_path, held)
    rig.until(lambda: rig.state.readiness is Readiness.READY, 1000)
    px4 = rig.world._px4
    px4.set_parameter("EKF2_DRAG_CTRL", 1)
    px4.set_parameter("MAV_USEHILGPS", 1)
    rig.do(Action.TAKEOFF)
    assert rig.finish() is Progress.DONE
    rig.until(lambda: abs(rig.state.wind_mps[0]) < 5, 30)

    fix, heard_s, began_s = rig.telemetry.fix, rig._link._decoder.arrived_s, rig.now_s
    place = round(fix.latitude * 1e7), round(fix.longitude * 1e7), round(fix.altitude_amsl_m * 1e3)
    px4._codec.srcSystem, px4._codec.srcComponent = 1, mav.MAV_COMP_ID_GPS2
    for step in range(100):
        px4._send(mav.MAVLink_hil_gps_message(0, 3, *place, 50, 80, 0, 0, 0, 0, 0, 12))
        rig.wait(0.25)
        if step == 20:
            rig.suffer("gps_loss")
        assert rig.state.position_ok
    assert heard_s["GPS2_RAW"] > began_s + 20 and rig.state.action is Action.TAKEOFF


def test_parameters_that_keep_changing_do_not_stop_its_clock(held, tmp_path):
    rig = Rig(scenario_from_text(MISSION.format(1)), "sih", tmp_path, held)
    rig.until(lambda: rig.state.readiness is Readiness.READY, 1000)
    px4, deadline, changes = rig.world._px4, time.monotonic() + 60, itertools.count()
    px4.pause(False)
    while (px4.poll() or 0.0) < 60:
        assert time.monotonic() < deadline, px4.process.last_words()
        px4.set_parameter("COM_DL_LOSS_T", 5 + next(changes) % 97)


class Radio:
    """A multipoint radio: what one end sends, all the others hear."""

    def __init__(self, ports, held):
        self.ends = [held.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in (0, *ports)]
        for end, port in zip(self.ends, (0, *ports), strict=True):
            end.bind(("127.0.0.1", port))
            end.setblocking(False)
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self.peers = {self.ends[0]: probe.getsockname()}
        self.address = f"udpin://127.0.0.1:{self.peers[self.ends[0]][1]}"

    def carry(self):
        for end in self.ends:
            with contextlib.suppress(BlockingIOError):
                while True:
                    data, self.peers[end] = end.recvfrom(4096)
                    for other, peer in self.peers.items():
                        if other is not end:
                            other.sendto(data, peer)


def test_two_on_one_radio_pass_on_an_aircraft_and_do_not_echo_it(held, tmp_path):
    scenario = scenario_from_text(MISSION.format(2))
    run = prepare(scenario, Options("sih", 2.0, ui=False), tmp_path, held)
    radio, world = Radio([run.endpoint(uav).port for uav in (1, 2)], held), Px4(run, held)
    connection = Connection(radio.address, [1, 2], lambda: world.time_s)
    held.callback(connection.close)
    report = mav.MAVLink_adsb_vehicle_message(
        7, 474000000, 85000000, 0, 900000, *[0] * 3, b"A", 0, 1, 3, 0
    )
    passed_s, began_s, deadline_s = [], None, time.monotonic() + 300
    while began_s is None or world.time_s < began_s + 48:
        assert time.monotonic() < deadline_s
        world.tick()
        radio.carry()
        connection.discover()
        connection.beat()
        for link in connection.links.values():
            passed_s += [world.time_s for reply in link.poll()[1] if isinstance(reply, Broadcast)]
        if began_s is None and all(link.attached for link in connection.links.values()):
            began_s = world.time_s
        if began_s is not None and 5 < world.time_s - began_s < 25 and world.time_s % 1 < 0.05:
            world._swarm.instances[2]._send(report)
    print(began_s, passed_s[:40], len(passed_s))
    assert 8 < len(passed_s) <= 22 and passed_s[-1] < began_s + 27
