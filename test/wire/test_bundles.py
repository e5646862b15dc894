from uav_deploy_ros.wire.bundles import BUNDLE, bundled, unbundled
from uav_deploy_ros.wire.cdr import TYPESTORE


def test_a_swarms_messages_come_out_of_a_few_standard_messages_as_they_went_in():
    messages = [(uav, bytes([uav]) * (900 + uav)) for uav in range(1, 101)]
    bundles = list(bundled(messages))
    assert len(bundles) == 4 and max(map(len, bundles)) < 65_000
    assert [each for bundle in bundles for each in unbundled(bundle + b"\0\0")] == messages
    assert len(TYPESTORE.deserialize_cdr(bundles[0], BUNDLE).data) == len(bundles[0]) - 16
