from uav_deploy_ros.analysis.score import clouds
from uav_deploy_ros.model.swarm import Duty, Member, Table
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.cdr import TYPESTORE

ROWS = (Member(1, Duty.FLYING), Member(2, Duty.LOST))


def test_a_second_message_of_one_layout_is_read_without_being_decoded(monkeypatch):
    reader = clouds.RowReader(("uav", "duty"))
    assert reader.read(topics.ROSTER.encode(Table(1.5, ROWS))) == (1.5, [(1, 2), (2, 9)])
    monkeypatch.delattr(clouds, "_decode")
    assert reader.read(topics.ROSTER.encode(Table(2.5, ROWS[::-1]))) == (2.5, [(2, 9), (1, 2)])


def test_another_layout_or_byte_order_of_the_same_length_is_decoded_afresh():
    reader = clouds.RowReader(("uav",))
    cloud = topics.ROSTER.to_message(Table(1.5, ROWS), 0)
    data = bytes(TYPESTORE.serialize_cdr(cloud, topics.ROSTER.msgtype))
    reader.read(data)
    big = bytes(TYPESTORE.serialize_cdr(cloud, topics.ROSTER.msgtype, little_endian=False))
    assert reader.read(big) == (1.5, [(1,), (2,)])
    moved = data.replace(b"uav\0\0\0\0\0", b"uav\0\x04\0\0\0")
    assert reader.read(moved) == (1.5, [(2,), (9,)])
