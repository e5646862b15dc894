import pytest

from uav_deploy_ros.model.vehicle import Odometry
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.cdr import TYPESTORE
from uav_deploy_ros.wire.transforms import transform_of


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("uav", [10**digits for digits in range(9)])
def test_a_transform_has_the_odometrys_frames_and_pose_whatever_the_padding(uav, little_endian):
    fix = Odometry(12.5, (1.0, -2.0, 40.0), (3.0, 0.0, 0.0), (0.0, 0.6, 0.0, 0.8))
    made = topics.ODOM.to_message(fix, uav)
    data = TYPESTORE.serialize_cdr(made, topics.ODOM.msgtype, little_endian=little_endian)
    (read,) = TYPESTORE.deserialize_cdr(transform_of(bytes(data)), topics.TF.msgtype).transforms
    assert (read.header, read.child_frame_id) == (made.header, f"uav{uav}/base_link")
    shift, turn = read.transform.translation, read.transform.rotation
    assert (shift.x, shift.y, shift.z) == fix.position_m
    assert (turn.x, turn.y, turn.z, turn.w) == fix.orientation
