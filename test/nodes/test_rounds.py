from uav_deploy_ros.nodes.parts.rounds import Rounds


def test_a_round_ends_once_with_its_last_state_and_a_dead_bridge_is_not_waited_for_long():
    rounds = Rounds()
    for uav in (1, 2, 3):
        rounds.completes(uav, 10.0)
    told = [(2, 10.5), (2, 10.75), (1, 10.5), (1, 11.0), (3, 10.52), (3, 10.75)]
    assert [each for each in told if rounds.completes(*each)] == [(3, 10.52)]
    without_3 = [(uav, step / 2) for step in range(23, 29) for uav in (1, 2)]
    assert [each for each in without_3 if rounds.completes(*each)] == [(2, 13), (2, 13.5), (2, 14)]
