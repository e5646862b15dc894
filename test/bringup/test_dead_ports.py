from uav_deploy_ros.bringup.dead_ports import free_dead_ports


def test_only_a_port_that_stays_taken_is_freed(tmp_path):
    values = {"sem.fastdds_port7427_mutex": 0, "sem.fastdds_port7411_mutex": 1, "sem.other": 0}
    for name, value in values.items():
        (tmp_path / name).write_bytes(value.to_bytes(32, "little"))
    free_dead_ports(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"sem.fastdds_port7411_mutex", "sem.other"}
