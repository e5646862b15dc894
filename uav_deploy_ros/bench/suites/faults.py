"""Seeded missions with mixed faults and commands: the safety promises, judged by the truth.

Missions of every kind fly in one process, on embedded autopilots of each release, with up to 30
UAVs. Some have phones, steep hills, a concave outline, wind, a mesh, GPS errors of up to 1 m, or
plans that take time. Each has one to four faults, and commands, zones, places, restarts and a crash
of the laptop, timed around takeoff, swaps and landing. The judge goes by where the vehicles truly
are, and by its own sums of energy.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from uav_deploy_ros.bench.runner import Bench
from uav_deploy_ros.bench.tables import Results, Value
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.simulation.swarm.chance import fly_by_chance
from uav_deploy_ros.simulation.swarm.excuses import EXCUSES


def run(bench: Bench) -> Iterator[Results]:
    seeds = bench.seeds(1000)
    flights = bench.map(flight, [(seed,) for seed in seeds])
    counts = Counter(
        excuse for each in flights for excuse in {found["excuse"] for found in each["findings"]}
    )
    rows: list[dict[str, Value]] = [
        {"flights": "flown", "count": len(flights)},
        {"flights": "that broke a promise", "count": counts[""]},
    ]
    for excuse in EXCUSES:
        rows.append({"flights": f"with {excuse}", "count": counts[excuse]})
    faults, acts = (sum(each[key] for each in flights) for key in ("faults", "acts"))
    title = f"Seeds {seeds[0]} to {seeds[-1]}, with {faults} faults and {acts} commands or restarts"
    yield Results("faults", title, rows)

    rows = []
    for seed, each in zip(seeds, flights, strict=True):
        if first := next((found for found in each["findings"] if not found["excuse"]), None):
            path = bench.out / f"seed-{seed}.yaml"
            path.write_text(f"# Promise {first['promise']}: {first['text']}\n{each['shrunk']}")
            rows.append({"promise": first["promise"], "what": first["text"], "file": str(path)})
    if rows:
        yield Results("broken", "Broken promises, each shrunk to a mission file", rows)
        raise RunError(f"{len(rows)} of {len(flights)} flights broke a promise")


def flight(seed: int) -> dict[str, Any]:
    drill, swarm = fly_by_chance(seed)
    broken = swarm.judge.broken
    return {
        "findings": [asdict(finding) for finding in swarm.judge.findings],
        "faults": len(drill.faults),
        "acts": len(drill.acts),
        "shrunk": drill.shrunk(broken[0].promise).text if broken else "",
    }
