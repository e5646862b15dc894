"""Judges of placements that share no code with the product, and plans made by its commands."""

import json
import math
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
import yaml

from uav_deploy_ros.cli.main import main
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.planning.placement.search import Search


def search(seed=1, time_limit_s=5.0):
    return Search(np.random.default_rng(seed), time_limit_s=time_limit_s)


def covered(users, uavs, radius_m):
    return sum(any(math.dist(user, uav) <= radius_m for uav in uavs) for user in users)


def is_safe_network(uavs, safety_m, link_m, base=None, height_m=0.0):
    graph = nx.empty_graph(len(uavs))
    for (i, a), (j, b) in combinations(enumerate(uavs), 2):
        if math.dist(a, b) < safety_m:
            return False
        if math.dist(a, b) <= link_m:
            graph.add_edge(i, j)
    if base is not None:
        graph.add_node("base")
        for i, uav in enumerate(uavs):
            if math.dist((*uav, height_m), (*base, 0)) <= link_m:
                graph.add_edge(i, "base")
    return nx.is_connected(graph)


def keeps_limits(problem, uavs):
    limits = (problem.safety_m, problem.link_m, problem.base_m, problem.height_m)
    return is_safe_network(uavs, *limits)


def power_w(speed):
    induced = math.sqrt(math.sqrt(1 + speed**4 / (4 * 4.03**4)) - speed**2 / (2 * 4.03**2))
    parasite = 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * speed**3
    return 79.86 * (1 + 3 * speed**2 / 120**2) + 88.63 * induced + parasite


def hover_bill(users, data_mb, points, with_flight=False, height_m=100.0):
    """Joules, seconds at each point and users of each point, with the base at the origin."""

    def seconds(megabytes, watts, a, b):
        gain = (299792458 / (4 * math.pi * 2e9)) ** 2 / (math.dist(a, b) ** 2 + height_m**2)
        return 8e6 * megabytes / (1e6 * math.log2(1 + watts * gain / (10**-20.4 * 1e6)))

    ups, downs = [[] for _ in points], [[] for _ in points]
    for user, megabytes in zip(users, data_mb, strict=True):
        _, nearest = min((math.dist(user, point), i) for i, point in enumerate(points))
        ups[nearest].append(seconds(megabytes, 1.0, (0, 0), points[nearest]))
        downs[nearest].append(seconds(megabytes, 0.1, user, points[nearest]))
    stops = [max(up, default=0) + max(down, default=0) for up, down in zip(ups, downs, strict=True)]
    joules = power_w(0) * sum(stops) + 100 * 0.1 * sum(map(sum, downs))
    for a, b in pairwise([(0, 0), *points, (0, 0)] if with_flight else []):
        metres = math.dist(a, b)
        peak = min(8.0, math.sqrt(2 * metres))
        time_s = 1 + (metres / peak + peak / 2 if metres else 0)
        joules += time_s * power_w(metres / time_s)
    return joules, stops, [len(up) for up in ups]


def write_users(path, rows, header="x_m,y_m"):
    np.savetxt(path, rows, delimiter=",", header=header, comments="", fmt="%.7f")
    return path


def run(*arguments):
    """The exit status of a command."""
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def places(entries):
    return [(entry["x_m"], entry["y_m"]) for entry in entries]


CROWDS_M = np.repeat([[110, 20], [-60, 100], [200, 90]], 8, axis=0)
CROWDS_M = CROWDS_M + np.random.default_rng(2).uniform(-25, 25, CROWDS_M.shape)
MOVED_M = CROWDS_M + np.repeat([[0, 0], [0, -90], [-20, -60]], 8, axis=0)


def cover_plan(**keys):
    """Three UAVs, one over each of the crowds."""
    return {
        "format_version": 1,
        "kind": "cover",
        "method": "default",
        "seed": 1,
        "base": {"x_m": 0, "y_m": 0},
        "height_m": 40,
        "radius_m": 60,
        "safety_m": 23,
        "link_m": 150,
        "uavs": [{"x_m": x, "y_m": y} for x, y in ([110, 20], [-60, 100], [200, 90])],
        "users_m": CROWDS_M.tolist(),
        "users": 24,
        "covered": 24,
    } | keys


def hover_plan(stops_s=(30, 25), **keys):
    spots = ((150, 0), (0, 150))
    points = [
        {"x_m": x, "y_m": y, "stop_s": stop_s, "users": 1}
        for (x, y), stop_s in zip(spots, stops_s, strict=True)
    ]
    head = {key: cover_plan()[key] for key in ("format_version", "method", "seed", "base")}
    energies = dict.fromkeys(("energy_j", "hover_j", "transmit_j", "flight_j"), 1.0)
    own = {"kind": "hover", "height_m": 40, "capacity": 20, "points": points}
    return head | energies | own | {"users_m": [[400, 0], [0, 400]]} | keys


def write_mission(folder, plan, **sections):
    (folder / "plan.json").write_text(json.dumps(plan))
    (folder / "mission.yaml").write_text(yaml.safe_dump({"plan": "plan.json"} | sections))
    return folder / "mission.yaml"


def plan_facts(scenario):
    return kind_of(scenario.mission).assess(scenario).facts["plan"]


def stations_m(scenario):
    return kind_of(scenario.mission).marks(scenario).stations_m
