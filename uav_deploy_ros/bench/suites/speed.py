"""Whole embedded flights: times real time, and memory. `--release` flies earlier code in turn.

Each is a run of `uav-deploy fly` on the same Python. A time includes the start and the report.
Memory is the peak of all processes, with shared pages counted once.
"""

import contextlib
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import uav_deploy_ros
from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.flown import flown
from uav_deploy_ros.bench.suites._crowds import SMALL_MISSION, large_mission
from uav_deploy_ros.bench.tables import Value
from uav_deploy_ros.model.errors import InputError

_CHECKOUT = Path(uav_deploy_ros.__file__).parents[1]
_COSTS = ("duration_s", "wall_s", "cpu_s", "pss_mb")
_COMPARED = ("times_real_time", *_COSTS)
_OURS = "this"


def run(bench: Bench) -> Iterator[Results]:
    rows: list[dict[str, Value]] = []
    ratios: list[dict[str, Value]] = []
    with contextlib.ExitStack() as stack:
        sides = {_OURS: _CHECKOUT}
        if bench.release:
            sides[bench.release] = stack.enter_context(_unpacked(bench.release))
        if not bench.quick:  # The first flight of each compiles its hot loops.
            bench.map(_flight, [(each, SMALL_MISSION, 1) for each in sides.values()], alone=True)
        for mission in [SMALL_MISSION] if bench.quick else [None, large_mission(50)]:
            measured = _in_turn(bench, sides, mission)
            rows += measured
            ours, *others = measured
            ratios += [
                {"uavs": ours["uavs"]} | {key: ours[key] / other[key] for key in _COMPARED}
                for other in others
            ]
    if not bench.quick:
        rows += _in_turn(bench, {_OURS: _CHECKOUT}, large_mission(100))
    yield Results("speed", "Means over the seeds, and the worst pass and uptime", rows)
    if ratios:
        yield Results("ratios", f"This code over {bench.release}", ratios)


def _in_turn(bench: Bench, sides: dict[str, Path], mission: str | None) -> list[dict[str, Any]]:
    cases = [(each, mission, seed) for seed in bench.seeds(1) for each in sides.values()]
    flights = bench.map(_flight, cases, alone=True)
    return [{"code": side} | _scored(flights[i :: len(sides)]) for i, side in enumerate(sides)]


def _flight(code: Path, mission: str | None, seed: int) -> dict[str, Any]:
    return flown(mission, "--seed", str(seed), code=code)


def _scored(flights: list[dict[str, Any]]) -> dict[str, Any]:
    def every(key: str) -> list[Any]:
        return [each[key] for each in flights]

    means = {key: statistics.fmean(every(key)) for key in _COSTS}
    return {
        "uavs": flights[0]["uavs"],
        "complete": every("outcome").count("complete"),
        "times_real_time": means["duration_s"] / means["wall_s"],
        **means,
        "closest_m": min(every("min_separation_m")),
        "uptime_percent": 100 * min(every("link_uptime")),
        "landed": min(every("uavs_landed")),
        "stops": sum(every("stops")),
    }


@contextlib.contextmanager
def _unpacked(release: str) -> Iterator[Path]:
    """The folder that holds its package."""
    if (Path(release) / "uav_deploy_ros").is_dir():
        yield Path(release).resolve()
        return
    with tempfile.TemporaryDirectory() as folder:
        try:
            archive = ["git", "-C", str(_CHECKOUT), "archive", "--end-of-options", release]
            files = subprocess.run(archive, capture_output=True, check=True).stdout
            subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
        except (OSError, subprocess.CalledProcessError):
            raise InputError(
                f"--release {release}: this is neither a folder that holds uav_deploy_ros/, nor a "
                f"commit that git finds in {_CHECKOUT}. Unpack the release, and name its folder."
            ) from None
        yield Path(folder)
