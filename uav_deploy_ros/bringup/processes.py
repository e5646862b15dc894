"""The processes of a run: the one list that `uav-deploy fly` and the launch files start."""

import math
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from uav_deploy_ros.bringup.run import Run

MOST_LONE_BRIDGES = 12
_BRIDGE_PROCESSES = 6
"""With discovery kept to this machine, Fast DDS finds no more than 32 processes."""


@dataclass(frozen=True)
class Process:
    """One node process."""

    name: str
    kind: str
    command: tuple[str, ...]
    node: str = ""
    """The name of its ROS node, if it has one."""
    namespace: str = ""


def processes(run: Run, parent: int | None = None) -> list[Process]:
    """Every process of the run. Each ends when its parent does, by default the calling process."""

    def process(kind: str, name: str = "", *arguments: str) -> Process:
        start = (sys.executable, "-m", "uav_deploy_ros.nodes", kind)
        common = ("--run", str(run.folder), "--parent", str(parent or os.getpid()))
        namespace = f"/uav{arguments[1]}" if kind == "bridge" else ""
        return Process(name or kind, kind, (*start, *common, *arguments), kind, namespace)

    options = run.options
    kinds = ["planner", "recorder", "monitor", "aggregator"]
    kinds += ["clients"] * (run.scenario.mission.clients.source != "radio")
    kinds += ["ground"] * options.ui
    kinds += ["adsb"] * bool(options.adsb) + ["tak"] * bool(options.tak)
    kinds += ["simulator" if options.simulator == "embedded" else "px4"] * options.simulated
    bridges = [
        process("bridge", f"bridge{'_'.join(numbers)}", "--uavs", *numbers)
        for numbers in (list(map(str, group)) for group in _bridge_groups(run))
    ]
    return [*map(process, kinds), *bridges]


def environment(run: Run) -> dict[str, str]:
    """What the processes get on top of our own environment."""
    defaults = {
        # Our arrays are small, and idle pools of threads in a dozen processes cost real time.
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    chosen = {name: os.environ.get(name, value) for name, value in defaults.items()}
    return chosen | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": run.options.discovery_range,
        "ROS_DOMAIN_ID": str(run.domain_id),
        "ROS_LOG_DIR": str(run.logs / "ros"),
    }


def openness(run: Run) -> str:
    """Who besides this machine can command the swarm; empty if nobody can."""
    if run.options.open_discovery:
        return "ROS discovery is open: any host on the subnet can command the swarm"
    peers = os.environ.get("ROS_STATIC_PEERS", "").strip()
    return peers and f"ROS_STATIC_PEERS is set: {peers} can command the swarm"


def _bridge_groups(run: Run) -> Iterator[list[int]]:
    """UAVs behind one address share a process. So do those of a large swarm."""
    by_address: dict[str, list[int]] = {}
    for uav in sorted(set(run.scenario.uavs) - set(run.options.companions)):
        by_address.setdefault(run.endpoint(uav).address, []).append(uav)
    links = list(by_address.values())
    size = 1 if len(links) <= MOST_LONE_BRIDGES else math.ceil(len(links) / _BRIDGE_PROCESSES)
    for first in range(0, len(links), size):
        yield [uav for link in links[first : first + size] for uav in link]
