import subprocess
import sys
from pathlib import Path

import psutil

from uav_deploy_ros.bringup.shared_memory import free_dead_ports, free_dead_segments

NODE = "import rclpy; rclpy.init(); node = rclpy.create_node('n'); print(flush=True); input()"


def test_a_nodes_segment_is_freed_once_it_has_ended_and_not_before():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", NODE], **pipes) as node:
        node.stdout.readline()
        opened = [file.path for file in psutil.Process(node.pid).open_files()]
        (lock,) = (path for path in opened if path.endswith("_el") and "port" not in path)
        files = [Path(lock), Path(lock.removesuffix("_el"))]
        free_dead_segments()
        kept = [file.exists() for file in files]
        node.kill()
    free_dead_segments()
    assert kept == [True, True]
    assert [file.exists() for file in files] == [False, False]


def test_only_a_port_that_stays_taken_is_freed(tmp_path):
    values = {"sem.fastdds_port7427_mutex": 0, "sem.fastdds_port7411_mutex": 1, "sem.other": 0}
    for name, value in values.items():
        (tmp_path / name).write_bytes(value.to_bytes(32, "little"))
    free_dead_ports(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"sem.fastdds_port7411_mutex", "sem.other"}
