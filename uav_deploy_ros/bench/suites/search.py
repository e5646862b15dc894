"""Searches for phones over hills: who is found, and the time beside a lawnmower sweep's."""

import random
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from uav_deploy_ros.bench.runner import Bench
from uav_deploy_ros.bench.tables import Results, Value
from uav_deploy_ros.flight.executive.task import Task
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.kinds.grid.tours.phone_wishes import PhoneWishes
from uav_deploy_ros.kinds.grid.tours.posts import Posts
from uav_deploy_ros.kinds.grid.tours.task import ToursTask
from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.mission.file.document import write_yaml
from uav_deploy_ros.model.arrays import Bools
from uav_deploy_ros.model.swarm import Phase
from uav_deploy_ros.simulation.hills import invented_terrain
from uav_deploy_ros.simulation.swarm.plain import PlainUav
from uav_deploy_ros.simulation.swarm.swarm import InProcess

_SIDE, _SEARCHERS, _PHONES = 9, 4, 4
_SWATH_ROWS = 3
_SEARCH_STEP_S, _LONGEST_SEARCH_S = 2.0, 10_000.0


class _Lawnmower(Posts):
    """A lane for each UAV, swept to and fro in swaths as wide as its earshot, with a stay at every
    second cell. It then goes through its lane again, for the cells that are still unsearched.
    """

    def choose(self, unsearched: Bools, usable: Bools, manned: Iterable[int]) -> list[int]:
        cells = np.arange(len(usable)).reshape(_SIDE, _SIDE)
        cells[1::2] = cells[1::2, ::-1].copy()
        swaths, rest = cells[1::_SWATH_ROWS, ::2], cells
        posts = []
        for first, again in zip(
            *(np.array_split(each.ravel(), _SEARCHERS) for each in (swaths, rest)), strict=True
        ):
            lane = [cell for cell in first.tolist() if unsearched[self.heard[cell]].any()]
            lane += again[unsearched[again]].tolist()
            posts += [cell for cell in lane if usable[cell]][:1]
        return posts


class _Sweep(InProcess[PlainUav]):
    def make_task(self, outputs: Outputs) -> Task:
        wishes = PhoneWishes(self.scenario, _Lawnmower(self.scenario))
        return ToursTask(self.scenario, outputs, wishes)


def run(bench: Bench) -> Iterator[Results]:
    seeds, rows = bench.seeds(20), list[dict[str, Value]]()
    flights = {
        name: bench.map(search, [(seed, name == "lawnmower") for seed in seeds])
        for name in ("tours", "lawnmower")
    }
    ours_s = np.array([flight["duration_s"] for flight in flights["tours"]])
    for name, flown in flights.items():
        times_s = np.array([flight["duration_s"] for flight in flown])
        phones, found = (int(sum(each[key] for each in flown)) for key in ("phones", "found"))
        rows.append(
            {
                "planner": name,
                "duration_s": float(times_s.mean()),
                "over_tours": float(times_s.sum() / ours_s.sum()),
                "slower_than_tours": int((times_s > ours_s).sum()),
                "searched": float(np.mean([flight["searched"] for flight in flown])),
                "phones_in_searched_cells": phones,
                "served": found,
            }
        )
    yield Results(
        "search", f"{len(seeds)} searches of {_SIDE} × {_SIDE} cells by {_SEARCHERS} UAVs", rows
    )


def search(seed: int, by_lawnmower: bool) -> dict[str, float]:
    cells = dict.fromkeys(random.Random(seed).sample(range(_SIDE**2), _PHONES), 1)
    site = {"rows": _SIDE, "columns": _SIDE, "cell_spacing_m": 100}
    mission = {
        "seed": seed,
        "site": site | {"terrain": invented_terrain(seed, 700, 0.3)},
        "fleet": {"uavs": _SEARCHERS, "spare_batteries": 20},
        "clients": {"source": "phones", "cells": cells, "move_probability": 0},
    }
    scenario = load_text(write_yaml(mission), Path("search.yaml"))
    swarm = (_Sweep if by_lawnmower else InProcess)(scenario, PlainUav)
    swarm.step_s = _SEARCH_STEP_S
    while swarm.status.phase is not Phase.DONE and swarm.now_s < _LONGEST_SEARCH_S:
        swarm.step()
    searched = [row for row in swarm.aggregator.cells(swarm.now_s).rows if row.searched]
    return {
        "duration_s": swarm.now_s,
        "searched": len(searched) / _SIDE**2,
        "phones": sum(cells.get(row.cell, 0) for row in searched),
        "found": sum(min(row.served, cells.get(row.cell, 0)) for row in searched),
    }
