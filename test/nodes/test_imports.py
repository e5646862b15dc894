"""Every process pays for each library that it loads."""

import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

HEAVY = {
    *("numba", "scipy", "networkx", "matplotlib", "rasterio", "pyogrio", "chardet"),
    *("aiohttp", "mavsdk", "pymavlink", "mcap", "pytak", "typer", "rich", "joblib"),
}
USED = {
    "nodes.forks": set(),
    "nodes.aggregator": set(),
    "nodes.clients": set(),
    "nodes.monitor": set(),
    "nodes.bridge": {"mavsdk"},
    "nodes.recorder": {"mcap"},
    "nodes.simulator": {"pymavlink"},
    "nodes.ground": {"aiohttp"},
    "nodes.planner": {"numba", "scipy", "networkx"},
    "cli.fly": {"typer", "mcap"},
}


@pytest.mark.parametrize("module", USED)
def test_a_process_of_the_default_flight_imports_only_the_heavy_libraries_that_it_uses(module):
    program = f"import sys, uav_deploy_ros.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert HEAVY.intersection(loaded) <= USED[module]
