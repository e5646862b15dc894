"""The link as a ground station on a real socket sees it. Loopback delivers at once."""

import contextlib
import math
import socket
import struct
from collections import Counter

import pytest
from pymavlink.dialects.v20 import common as mav
from support.vehicles import flying

from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.vehicle import Mode
from uav_deploy_ros.simulation.mavlink.link import VehicleEnd

FRAME = MapFrame(-16.5, -68.15, 3600.0)
FENCE = mav.MAV_MISSION_TYPE_FENCE
NAN = math.nan


class Station:
    def __init__(self, port):
        self.socket = port
        self.vehicle = flying(30)
        self.link = VehicleEnd(self.vehicle, FRAME, 12, port.getsockname()[1])
        self.codec = mav.MAVLink(self, 245, 190)
        self.wall_s = 0.0
        self.serve()

    def write(self, data):
        self.socket.sendto(data, self.address)

    def serve(self):
        self.link.serve(self.wall_s)
        messages = []
        with contextlib.suppress(BlockingIOError):
            while True:
                data, self.address = self.socket.recvfrom(4096)
                messages += self.codec.parse_buffer(data)
        return messages

    def answers(self, kind):
        return [message for message in self.serve() if message.get_type() == kind]

    def run(self, seconds, speed=50, beating=True):
        messages = []
        for _ in range(seconds * 4):
            self.vehicle.step(0.25)
            before_s, self.wall_s = self.wall_s, self.wall_s + 0.25 / speed
            if beating and (before_s == 0 or int(self.wall_s) > int(before_s)):
                self.codec.heartbeat_send(mav.MAV_TYPE_GCS, 8, 0, 0, 0)
            messages += self.serve()
        return messages

    def command(self, command, *values, system=12):
        self.codec.command_long_send(system, 1, command, 0, *values, *[NAN] * (7 - len(values)))
        return [ack.result for ack in self.answers("COMMAND_ACK")]

    def reposition(self, speed_mps, x, y, z):
        self.codec.command_int_send(12, 1, 0, 192, 0, 0, speed_mps, 1, 0, NAN, x, y, z)
        return [ack.result for ack in self.answers("COMMAND_ACK")]


@pytest.fixture
def station():
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        port.setblocking(False)
        station = Station(port)
        yield station
        station.link.close()


def counts(messages):
    return Counter(message.get_type() for message in messages)


def last(messages, kind):
    return [message for message in messages if message.get_type() == kind][-1]


def test_a_reposition_flies_at_its_speed_to_its_altitude_and_stops_when_told(station):
    latitude, longitude, altitude_m = FRAME.to_global((250, 0, 40))
    assert station.reposition(7, round(latitude * 1e7), round(longitude * 1e7), altitude_m) == [0]
    position = last(station.run(20), "GLOBAL_POSITION_INT")
    assert (position.get_srcSystem(), position.vx, position.vy) == (
        12,
        0,
        pytest.approx(700, rel=0.05),
    )
    assert 3633_000 < position.alt < 3640_000
    assert station.reposition(-1, 2**31 - 1, 2**31 - 1, NAN) == [0]
    assert last(station.run(15), "GLOBAL_POSITION_INT").vy == 0


def test_the_attitude_leans_into_the_acceleration(station):
    station.vehicle.reposition((0, 500, 30))
    attitude = last(station.run(2), "ATTITUDE_QUATERNION")
    assert attitude.q3 < -0.05 and attitude.q2 == pytest.approx(0, abs=1e-6)  # nose down


def test_rates_are_in_mission_time_and_can_be_set(station):
    assert counts(station.run(10))["GLOBAL_POSITION_INT"] == 20
    assert station.command(511, mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 250_000) == [0]
    assert station.command(511, mav.MAVLINK_MSG_ID_GPS_RAW_INT, -1) == [0]
    seen = counts(station.run(10))
    assert (seen["GLOBAL_POSITION_INT"], seen["GPS_RAW_INT"]) == (40, 0)


def test_the_mode_is_told_twice_a_second_however_often_it_is_asked_for(station):
    assert station.command(511, 436, 100_000) == [0]
    assert counts(station.run(10))["UNKNOWN_436"] == 20  # Not in the common dialect.


def test_heartbeats_go_on_while_the_clock_stands(station):
    station.wall_s += 1
    assert counts(station.serve()) == {"HEARTBEAT": 1}


def test_a_change_of_mode_is_told_with_its_acknowledgement(station):
    station.codec.command_long_send(12, 1, mav.MAV_CMD_NAV_LAND, 0, *[NAN] * 7)
    assert last(station.serve(), "HEARTBEAT").custom_mode == 4 << 16 | 6 << 24


def test_commands_are_refused_as_px4_does_and_others_are_not_heard(station):
    assert station.command(400, 0, 0) == [mav.MAV_RESULT_TEMPORARILY_REJECTED]
    assert station.command(mav.MAV_CMD_DO_SET_SERVO) == [mav.MAV_RESULT_UNSUPPORTED]
    assert station.command(mav.MAV_CMD_NAV_LAND, system=13) == []
    assert station.vehicle.mode is Mode.HOLD


def test_a_long_text_comes_in_chunks(station):
    station.vehicle.say(2, "x" * 50 + "y")
    station.wall_s += 1
    chunks = station.answers("STATUSTEXT")
    assert "".join(chunk.text for chunk in chunks) == "x" * 50 + "y"
    assert chunks[0].id == chunks[1].id != 0


def test_a_station_that_beats_once_a_wall_second_is_not_lost_at_50_times_real_time(station):
    station.vehicle.set_parameter("NAV_DLL_ACT", 2)
    station.run(300)
    assert not station.vehicle.in_failsafe


def test_a_station_that_stops_beating_is_lost(station):
    station.vehicle.set_parameter("NAV_DLL_ACT", 2)
    station.run(1, speed=1)
    heartbeat = last(station.run(17, speed=1, beating=False), "HEARTBEAT")
    assert station.vehicle.mode is Mode.RETURN
    assert heartbeat.system_status == mav.MAV_STATE_CRITICAL


def test_a_link_loss_fault_cuts_both_ways_and_acts_in_mission_time(station):
    station.vehicle.set_parameter("NAV_DLL_ACT", 2)
    station.run(1)
    station.vehicle.inject("link_loss")
    assert station.command(mav.MAV_CMD_NAV_LAND) == []
    assert station.run(16) == []
    assert station.vehicle.mode is Mode.RETURN


def test_an_integer_parameter_travels_as_its_bytes(station):
    (two,) = struct.unpack("<f", struct.pack("<i", 2))
    station.codec.param_set_send(12, 1, b"NAV_DLL_ACT", two, mav.MAV_PARAM_TYPE_INT32)
    assert [reply.param_value for reply in station.answers("PARAM_VALUE")] == [two]
    assert station.vehicle.parameters["NAV_DLL_ACT"] == 2
    station.codec.param_request_read_send(12, 1, b"NO_SUCH", -1)
    assert station.answers("PARAM_VALUE") == []


def test_a_fence_is_uploaded_enforced_and_given_back(station):
    corners = FRAME.unproject([(-200, -200), (200, -200), (0, 200), (0, -100)]) * 1e7
    shapes = [(5001, 3)] * 3 + [(5004, 20)]
    station.codec.mission_count_send(12, 1, 4, FENCE)
    for seq, ((command, size), corner) in enumerate(zip(shapes, corners.round(), strict=True)):
        assert [request.seq for request in station.answers("MISSION_REQUEST_INT")] == [seq]
        place = *map(int, corner), 0
        station.codec.mission_item_int_send(12, 1, seq, 5, command, 0, 0, size, 0, 0, 0, *place, 1)
    assert [ack.type for ack in station.answers("MISSION_ACK")] == [mav.MAV_MISSION_ACCEPTED]
    allows = station.vehicle.fence.allows
    assert allows(0, 190) and not allows(100, 190) and not allows(10, -100)
    station.codec.mission_request_list_send(12, 1, FENCE)
    assert [reply.count for reply in station.answers("MISSION_COUNT")] == [4]
    station.codec.mission_request_int_send(12, 1, 2, FENCE)
    assert [item.x for item in station.answers("MISSION_ITEM_INT")] == [round(corners[2, 0])]


def test_a_damaged_packet_is_ignored(station):
    packet = bytearray(station.codec.heartbeat_encode(6, 8, 0, 0, 0).pack(station.codec))
    packet[-1] ^= 0xFF
    station.write(packet)
    station.write(packet[:5])
    assert station.command(mav.MAV_CMD_NAV_LAND) == [0]
