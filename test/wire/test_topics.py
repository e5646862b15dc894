import math

import numpy as np
import pytest

from uav_deploy_ros import InputError, Observation
from uav_deploy_ros.model import swarm, vehicle
from uav_deploy_ros.model.swarm import Table
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.cdr import TYPESTORE, header, message

PLACE = (1.5, -2.0, 40.0)
UNIX_S = 1_800_000_000.25
SEEN = Observation(3, (4, 4, 2), {1: 0, 7: 9}, {4: 5})
VALUES = [
    (topics.CLOCK, UNIX_S),
    (topics.ODOM, vehicle.Odometry(2.5, PLACE, (1.0, 2.0, 3.0))),
    (topics.GPS, vehicle.GpsFix(1.0, -37.8, 144.9, 50.0, valid=False)),
    (topics.BATTERY, vehicle.Battery(1.0, 0.5, 16.0, 2.0)),
    (
        topics.STATE,
        vehicle.VehicleState(
            UNIX_S, PLACE, battery_fraction=0.3, goal_m=PLACE, wind_mps=PLACE, cruise_mps=8.0
        ),
    ),
    (topics.TARGET, vehicle.Target(1.0, (vehicle.Waypoint(PLACE, 9.5),))),
    (topics.ORDER, vehicle.Order(UNIX_S, vehicle.Action.LAND)),
    (topics.CLIENTS, Table(1.0, (swarm.HeardClient(PLACE, 7, True),))),
    (topics.CLIENTS, Table(1.0, ())),
    (topics.CELLS, Table(1.0, (swarm.CellCount(PLACE, 3, -1, 400.0, 2),))),
    (topics.MISSION, "site: {}  # Zürich"),
    (topics.STATUS, swarm.Status(1.0, swarm.Phase.DONE, clients_left_estimate=2.0)),
    (
        topics.ROSTER,
        Table(1.0, (swarm.Member(2, swarm.Duty.LOST, PLACE, 3, 60.0, expected_m=PLACE),)),
    ),
    (topics.DECISIONS, swarm.Decision(1.0, SEEN, (1, 7, 7), 0.25, True)),
    (topics.EVENTS, swarm.Event(1.0, "fault", "<b>text</b>", swarm.Level.ERROR, 12)),
    (topics.DIAGNOSTICS, Table(1.0, (swarm.Check("a: b", vehicle.Readiness.BLOCKED, "no", 2),))),
]


@pytest.mark.parametrize(("topic", "value"), VALUES, ids=[topic.pattern for topic, _ in VALUES])
def test_values_survive_our_conversion_and_rclpy_reads_the_same_bytes(topic, value):
    data = topic.encode(value, 1)
    assert topic.decode(data) == value
    serialization = pytest.importorskip("rclpy.serialization")
    package, _, name = topic.msgtype.split("/")
    kind = getattr(pytest.importorskip(f"{package}.msg"), name)
    again = serialization.serialize_message(serialization.deserialize_message(data, kind))
    assert topic.decode(again) == value


RECORDS = [(topic, value) for topic, value in VALUES if topic.template]


@pytest.mark.parametrize(("topic", "value"), RECORDS, ids=[topic.pattern for topic, _ in RECORDS])
def test_a_template_gives_what_rosbags_does_and_leaves_other_layouts_to_it(topic, value):
    made = topic.to_message(value, 1)
    data = bytes(TYPESTORE.serialize_cdr(made, topic.msgtype))
    assert (topic.template.encode(value, 1), topic.decode(data)) == (data, value)
    assert topic is topics.GPS or topic.template.decode(data) == value
    for uav in (12, 100):
        whole = TYPESTORE.serialize_cdr(topic.to_message(value, uav), topic.msgtype)
        assert topic.template.encode(value, uav) == bytes(whole)
    big_endian = bytes(TYPESTORE.serialize_cdr(made, topic.msgtype, little_endian=False))
    made.header.frame_id = "odom"
    for other in (big_endian, bytes(TYPESTORE.serialize_cdr(made, topic.msgtype))):
        assert (topic.template.decode(other), topic.decode(other)) == (None, value)
    with pytest.raises(InputError, match="unreadable"):
        topic.decode(data[:-3])


def test_odometry_gives_its_twist_in_the_body_frame():
    facing_north = (0.0, 0.0, math.sqrt(0.5), math.sqrt(0.5))
    data = topics.ODOM.encode(vehicle.Odometry(0.0, PLACE, (0.0, 5.0, 0.0), facing_north), 2)
    odometry = TYPESTORE.deserialize_cdr(data, topics.ODOM.msgtype)
    assert (odometry.header.frame_id, odometry.child_frame_id) == ("map", "uav2/base_link")
    assert odometry.twist.twist.linear.x == pytest.approx(5)
    assert topics.ODOM.decode(data).velocity_mps == pytest.approx((0, 5, 0))


def cloud(names, rows, order="<"):
    fields = [message("sensor_msgs/PointField", n, 8 * i, 8, 1) for i, n in enumerate(names)]
    data = np.array(rows, order + "f8").ravel().view(np.uint8)
    shape = (1, len(rows), fields, order == ">", 8 * len(names), len(data), data, True)
    made = message("sensor_msgs/PointCloud2", header(4.0), *shape)
    return bytes(TYPESTORE.serialize_cdr(made, topics.CLIENTS.msgtype))


@pytest.mark.parametrize("order", "<>")
def test_a_payloads_own_cloud_needs_only_positions(order):
    data = cloud(["rssi", "x", "y", "z"], [[-60, 1, 2, 0]], order)
    assert topics.CLIENTS.decode(data) == Table(4.0, (swarm.HeardClient((1, 2, 0)),))


@pytest.mark.parametrize(
    ("data", "words"), [(cloud(["x", "y"], [[1, 2]]), "fields x, y, z"), (b"\0\1", "unreadable")]
)
def test_a_bad_message_is_our_own_error(data, words):
    with pytest.raises(InputError, match=words):
        topics.CLIENTS.decode(data)


def test_every_name_leads_back_to_its_topic():
    for topic, uav in topics.instances([1, 12]):
        assert topics.identify(topic.name(uav)) == (topic, uav)
    assert topics.identify("/uav0/odom") is None
