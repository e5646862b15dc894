import contextlib
import os
import socket
import time
import tty

import pytest
from pymavlink.dialects.v20 import common as mav

from uav_deploy_ros.autopilot.connection import Connection
from uav_deploy_ros.flight.vehicle.checklist import _difference
from uav_deploy_ros.model.autopilot import Ack, Command, FenceShape, ReadBack, Settings, Verb
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.simulation.mavlink.link import VehicleEnd
from uav_deploy_ros.simulation.vehicle import Vehicle

FRAME = MapFrame(47.0, 8.0, 400.0)
LOOPBACK = "127.0.0.1"
SQUARE = FenceShape(True, ((46.9, 7.9), (46.9, 8.1), (47.1, 8.1), (47.1, 7.9)))


class Radio:
    """Embedded vehicles behind one UDP port, whose bytes `carry` may take further."""

    def __init__(self, held):
        self.held, self.now_s = held, 0.0
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind((LOOPBACK, 0))
            self.port = probe.getsockname()[1]
        self.address = f"udpin://{LOOPBACK}:{self.port}"
        self.vehicles, self._links = [], []
        self.carry = lambda: None

    def add(self, system_id, booted_s=2.0):
        self.vehicles.append(vehicle := Vehicle((30.0 * len(self.vehicles), 0.0)))
        vehicle.step(booted_s)
        self._links.append(VehicleEnd(vehicle, FRAME, system_id, self.port))
        self.held.callback(self._links[-1].close)
        return vehicle

    def connect(self, *system_ids, address=None):
        self.connection = Connection(address or self.address, system_ids, lambda: self.now_s)
        self.held.callback(self.connection.close)
        self.replies = {number: [] for number in system_ids}
        self.telemetry = {}
        return self.connection.links

    def relay(self, read, write):
        """Pass the datagrams on as a stream of bytes, and back."""
        port = self.held.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        port.bind((LOOPBACK, self.port))
        port.setblocking(False)
        senders = set()

        def carry():
            with contextlib.suppress(BlockingIOError):
                while True:
                    data, sender = port.recvfrom(4096)
                    senders.add(sender)
                    write(data)
            with contextlib.suppress(BlockingIOError):
                data = read(4096)
                for sender in senders:
                    port.sendto(data, sender)

        self.carry = carry

    def until(self, condition):
        deadline = time.monotonic() + 30
        while not (self.telemetry and condition()):
            assert time.monotonic() < deadline, (self.telemetry, self.replies)
            time.sleep(0.005)
            self.now_s += 0.05
            for vehicle, link in zip(self.vehicles, self._links, strict=True):
                vehicle.step(0.05)
                link.serve(time.monotonic())
            self.carry()
            self.connection.discover()
            for number, link in self.connection.links.items():
                self.telemetry[number], replies, _ = link.poll()
                self.replies[number] += replies


@pytest.fixture
def radio():
    with contextlib.ExitStack() as held:
        yield Radio(held)


def over_udp(radio):
    return radio.connect(4, 9)


def over_tcp(radio):
    server = radio.held.enter_context(socket.create_server((LOOPBACK, 0)))
    links = radio.connect(4, 9, address=f"tcpout://{LOOPBACK}:{server.getsockname()[1]}")
    stream = radio.held.enter_context(server.accept()[0])
    stream.setblocking(False)
    radio.relay(stream.recv, stream.sendall)
    return links


def over_serial(radio):
    ours, theirs = os.openpty()
    radio.held.callback(os.close, ours)
    tty.setraw(theirs)
    device = os.ttyname(theirs)
    os.close(theirs)
    os.set_blocking(ours, False)
    radio.relay(lambda count: os.read(ours, count), lambda data: os.write(ours, data))
    return radio.connect(4, 9, address=f"serial://{device}:57600")


@pytest.mark.parametrize("connect", [over_udp, over_tcp, over_serial])
def test_vehicles_behind_one_address_are_told_apart_by_system_id(radio, connect):
    first, second = radio.add(4), radio.add(9)
    links = connect(radio)
    radio.until(lambda: all(t.fix and t.armable for t in radio.telemetry.values()))
    easts_m = [
        FRAME.to_map(t.fix.latitude, t.fix.longitude, 0)[0] for t in radio.telemetry.values()
    ]
    assert easts_m == pytest.approx([0, 30], abs=0.1)

    settings = Settings((("NAV_DLL_ACT", 0), ("RTL_RETURN_ALT", 52.5)), (SQUARE,))
    links[4].send(settings)
    links[9].send(Command(Verb.ARM))
    radio.until(lambda: Ack(Verb.ARM, True) in radio.replies[9] and radio.replies[4])
    assert (first.armed, first.parameters["RTL_RETURN_ALT"]) == (False, 52.5)
    assert (second.armed, second.parameters["RTL_RETURN_ALT"]) == (True, 30)
    (read_back,) = radio.replies[4]
    assert read_back.settings.parameters == settings.parameters
    assert read_back.settings.fence[0].points[2] == pytest.approx(SQUARE.points[2])


def test_a_fence_of_polygons_and_circles_reads_back_as_the_same(radio):
    radio.add(1)
    link = radio.connect(1)[1]
    radio.until(lambda: radio.telemetry[1].armable)
    discs = [FenceShape(False, ((47.01 + n / 100, 8.0),), 20.0 + n) for n in range(2)]
    corner = FenceShape(False, ((47.05, 8.05), (47.06, 8.05), (47.05, 8.06)))
    link.send(settings := Settings((), (SQUARE, discs[0], corner, discs[1])))
    radio.until(lambda: radio.replies[1])
    assert _difference(settings, radio.replies[1][0].settings) == ""
    assert _difference(Settings((), (SQUARE, discs[0], corner, discs[0])), settings)


def test_a_parameter_that_is_never_answered_holds_up_neither_commands_nor_telemetry(radio):
    radio.add(1)
    link = radio.connect(1)[1]
    radio.until(lambda: radio.telemetry[1].armable)
    link.send(Settings((("NO_SUCH_PARAM", 1),), ()))
    link.send(Command(Verb.ARM))
    radio.until(lambda: radio.telemetry[1].armed)
    assert not any(isinstance(reply, ReadBack) for reply in radio.replies[1])
    radio.until(lambda: ReadBack(None, "could not set NO_SUCH_PARAM: timeout") in radio.replies[1])


def test_a_parameter_that_older_firmware_lacks_is_left_out(radio):
    del radio.add(1).parameters["COM_DLL_EXCEPT"]
    link = radio.connect(1)[1]
    radio.until(lambda: radio.telemetry[1].armable)
    link.send(Settings((("COM_DLL_EXCEPT", 0), ("NAV_DLL_ACT", 0)), (SQUARE,), ("COM_DLL_EXCEPT",)))
    radio.until(lambda: radio.replies[1])
    assert radio.replies[1][0].settings.parameters == (("NAV_DLL_ACT", 0),)


def test_a_vehicle_with_another_system_id_is_named_and_not_flown(radio):
    radio.add(7)
    link = radio.connect(2)[2]
    radio.until(lambda: radio.telemetry[2].wrong_vehicle)
    assert "has system id 7 but not 2" in radio.telemetry[2].wrong_vehicle
    assert not link.attached


def test_two_vehicles_with_one_system_id_are_noticed(radio):
    radio.add(1)
    radio.add(1, booted_s=40.0)
    radio.connect(1)
    radio.until(lambda: radio.telemetry[1].wrong_vehicle)
    assert "MAV_SYS_ID of its own" in radio.telemetry[1].wrong_vehicle


def test_a_udp_port_that_another_flight_has_is_named(radio):
    radio.connect(1)
    with pytest.raises(RunError, match=f"port {radio.port} of udpin://.* is in use"):
        radio.connect(2)


def test_a_serial_device_that_is_open_elsewhere_is_named(radio):
    handles = os.openpty()
    for handle in handles:
        radio.held.callback(os.close, handle)
    with pytest.raises(RunError, match=rf"is in use by .* \(process {os.getpid()}\)"):
        radio.connect(1, address=f"serial://{os.ttyname(handles[1])}:57600")


def test_an_address_that_cannot_be_opened_says_what_to_do(radio, tmp_path):
    with pytest.raises(RunError, match="plug the radio in"):
        radio.connect(1, address=f"serial://{tmp_path}/radio:57600")
    with pytest.raises(InputError, match="write udpin://HOST:PORT"):
        radio.connect(1, address="radio://1")
    (tmp_path / "notes").touch()
    with pytest.raises(InputError, match="serial:///DEVICE:BAUD"):
        radio.connect(1, address=f"serial://{tmp_path}/notes")
    with pytest.raises(RunError, match="check the radio or cable"):
        radio.connect(1, address=f"serial://{tmp_path}/notes:57600")


def test_a_serial_radio_that_is_plugged_in_again_is_heard_again(radio, tmp_path):
    device, ends = tmp_path / "by-id", []

    def plug_in():
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        device.unlink(missing_ok=True)
        device.symlink_to(os.ttyname(theirs))
        os.set_blocking(ours, False)
        radio.held.callback(os.close, theirs)
        ends.append(ours)

    plug_in()
    radio.add(1)
    radio.relay(lambda count: os.read(ends[-1], count), lambda data: os.write(ends[-1], data))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("uav_deploy_ros.autopilot.connection.refuse_busy", lambda _: None)
        radio.connect(1, address=f"serial://{device}:57600")
    radio.until(lambda: radio.telemetry[1].fix)
    radio.held.callback(lambda: os.close(ends[-1]))
    for _ in range(3):
        plug_in()
        os.close(ends[-2])
        radio.until(lambda since_s=radio.now_s: radio.telemetry[1].heard_s > since_s + 5)


@pytest.mark.parametrize("kind", ["udp", "serial"])
def test_a_command_reaches_a_vehicle_that_shares_a_radio_and_was_never_heard(radio, kind):
    heard, packets = mav.MAVLink(None, 1, 1), []
    beat = heard.heartbeat_encode(2, 12, 0, 0, 3).pack(heard)
    if kind == "udp":
        modem = radio.held.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        links = radio.connect(1, 2)
        modem.connect((LOOPBACK, radio.port))
        end = modem.fileno()
    else:
        end, theirs = os.openpty()
        for handle in (end, theirs):
            radio.held.callback(os.close, handle)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("uav_deploy_ros.autopilot.connection.refuse_busy", lambda _: None)
            links = radio.connect(1, 2, address=f"serial://{os.ttyname(theirs)}:57600")
    os.set_blocking(end, False)

    def carry():
        os.write(end, beat)
        with contextlib.suppress(BlockingIOError):
            while True:
                packets.extend(heard.parse_buffer(os.read(end, 4096)) or [])

    def to_second():
        return [packet.command for packet in packets if getattr(packet, "target_system", 0) == 2]

    radio.carry = carry
    radio.until(lambda: links[1].attached)
    links[2].send(Command(Verb.RETURN))
    radio.until(to_second)
    assert to_second() == [mav.MAV_CMD_NAV_RETURN_TO_LAUNCH]
    assert not links[2].attached
