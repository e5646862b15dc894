"""An earlier release and this checkout side by side: times real time, and memory.

Both fly the same missions with `uav-deploy fly`, in turn and on the same Python. A time includes
the start and the report. Memory is the peak of all processes, with shared pages counted once.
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
_PROMISES = ("outcome", "min_separation_m", "link_uptime", "uavs_landed", "stops")


def run(bench: Bench) -> Iterator[Results]:
    missions = [SMALL_MISSION] if bench.quick else [None, large_mission(50)]
    rows: list[dict[str, Value]] = []
    ratios: list[dict[str, Value]] = []
    with _unpacked(bench.release) as release:
        sides = {bench.release: release, "checkout": _CHECKOUT}
        if not bench.quick:  # The first flight of each compiles its hot loops.
            bench.map(_flight, [(each, SMALL_MISSION, 1) for each in sides.values()], alone=True)
        for mission in missions:
            cases = [(each, mission, seed) for seed in bench.seeds(1) for each in sides.values()]
            flights = bench.map(_flight, cases, alone=True)
            before, now = _means(flights[::2]), _means(flights[1::2])
            rows += [
                {"code": side} | means for side, means in zip(sides, (before, now), strict=True)
            ]
            ratio = {key: now[key] / before[key] for key in ("times_real_time", *_COSTS)}
            ratios.append({"uavs": now["uavs"]} | ratio)
    yield Results("flights", "Means over the seeds", rows)
    yield Results("ratios", f"The checkout over {bench.release}", ratios)
    if not bench.quick:
        (flight,) = bench.map(
            _flight, [(_CHECKOUT, large_mission(100), bench.first_seed)], alone=True
        )
        row = _means([flight]) | {key: flight[key] for key in _PROMISES}
        yield Results("hundred", "The checkout alone", [row])


def _flight(code: Path, mission: str | None, seed: int) -> dict[str, Any]:
    return flown(mission, "--seed", str(seed), code=code)


def _means(flights: list[dict[str, Any]]) -> dict[str, Any]:
    means = {key: statistics.fmean(each[key] for each in flights) for key in _COSTS}
    return {
        "uavs": flights[0]["uavs"],
        "complete": sum(each["outcome"] == "complete" for each in flights),
        "times_real_time": means["duration_s"] / means["wall_s"],
        **means,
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
