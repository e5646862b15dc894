"""Random transits with tracking error: separation, links, time and the cost of planning.

Transits of 2 to 30 UAVs between unrelated formations, with links of 1.5 spacings, are flown as
points that start up to 0.5 s late, differ in pace, hover 1 m off, and swing up to 8 m wide.
"""

from collections.abc import Iterator
from typing import Any

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.tables import Value
from uav_deploy_ros.bench.transit_cases import KINDS, random_case

_SEPARATION_M = 10.0


def run(bench: Bench) -> Iterator[Results]:
    seeds = range(1, 13) if bench.quick else bench.seeds(1200)
    cases = bench.map(random_case, [(seed,) for seed in seeds])
    groups = {kind: [case for case in cases if case["kind"] == kind] for kind in KINDS}
    groups |= {"all": cases, "30 UAVs": [case for case in cases if case["uavs"] == 30]}
    rows = [_row(name, group) for name, group in groups.items() if group]
    yield Results("transits", "Transits of 2 to 30 UAVs, flown with tracking error", rows)


def _row(name: str, cases: list[dict[str, Any]]) -> dict[str, Value]:
    flown = [case for case in cases if case["planned"]]
    flying_s = sum(case["flying_s"] for case in flown)
    return {
        "kind": name,
        "transits": len(cases),
        "unplanned": len(cases) - len(flown),
        "too_close": sum(case["closest_m"] < _SEPARATION_M for case in flown),
        "unlinked": sum(case["linked"] < 1 for case in flown),
        "outside": sum(case["inside"] < 1 for case in flown),
        "closest_m": min(case["closest_m"] for case in flown),
        "time_over_straight": flying_s / sum(case["straight_s"] for case in flown),
        "planning_percent": 100 * sum(case["planning_s"] for case in flown) / flying_s,
    }
