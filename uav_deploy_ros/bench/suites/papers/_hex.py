"""What the hex planners' suites share: a trial, and its tables and plots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from uav_deploy_ros.bench import Bench, mean_and_interval
from uav_deploy_ros.bench.tables import Value
from uav_deploy_ros.kinds.grid.slots import run_slots, slots_to_serve
from uav_deploy_ros.mission.file.schema import ClientKeys
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Rules
from uav_deploy_ros.planning import make_planner
from uav_deploy_ros.planning.hex.cells import first_deployment
from uav_deploy_ros.planning.hex.schedule import fewest_slots, visits_needed
from uav_deploy_ros.simulation.people.population import Crowd

MOST_SLOTS = 1000
Row = dict[str, Value]


@dataclass(frozen=True)
class HexCase:
    """A square grid, a fleet and clients. The defaults are Sakamoto's."""

    side: int
    uavs: int
    move_range: int | None
    clients: int
    layout: str = "random"
    """A mission's `clients.layout`, or Osumi's "crowded" and "equal"."""
    stacking: bool = False
    known: bool = False
    move_probability: float = 0.8
    told_probability: float | None = None
    """What the planner is told instead."""
    client_keys: Mapping[str, int] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return f"{self.side}×{self.side}, {self.clients} {self.layout}"

    def build(self, seed: int) -> tuple[HexGrid, Rules, Crowd]:
        grid = HexGrid.rectangle(self.side, self.side)
        told = self.move_probability if self.told_probability is None else self.told_probability
        keys: dict[str, Any] = {"count": self.clients, "layout": self.layout}
        if self.layout in ("crowded", "equal"):
            keys = {"cells": self._osumi_cells(grid, seed)}
        clients = ClientKeys(move_probability=self.move_probability, **{**keys, **self.client_keys})
        rules = Rules(self.uavs, 5, self.move_range, self.stacking, told)
        return grid, rules, Crowd(grid, clients, seed)

    def _osumi_cells(self, grid: HexGrid, seed: int) -> dict[int, int]:
        """Equal shares; or 8 cells in each of two corners, which at 400 clients is 25 a cell."""
        generator = np.random.default_rng(seed)
        if self.layout == "equal":
            cells = np.resize(generator.permutation(len(grid)), self.clients)
        else:
            south_west = np.argsort([row - column for row, column in grid.places], kind="stable")
            cells = generator.choice([*south_west[:8], *south_west[-8:]], self.clients)
        return dict(enumerate(np.bincount(cells).tolist()))


SAKAMOTO = tuple(
    HexCase(side, side, move_range, clients // share, layout)
    for layout, share in (("random", 1), ("uneven", 2))
    for side, move_range, clients in ((7, 3, 200), (9, 5, 400), (11, 5, 600))
)


def osumi(side: int, clients: int = 400, layout: str = "random", uavs: int = 13) -> HexCase:
    """Fixed, known clients. The paper's 14 drones are the base and 13 UAVs."""
    return HexCase(side, uavs, None, clients, layout, True, True, 0.0)


@dataclass(frozen=True)
class Trial:
    """A planner in a case. `labels` are the columns that name its row."""

    case: HexCase
    planner: str
    labels: Row = field(repr=False)
    options: Mapping[str, float] = field(default_factory=dict)


def run_trial(trial: Trial, seed: int) -> dict[str, Any]:
    """Moving clients start from Sakamoto's Step 2; with fixed ones the planner opens."""
    case = trial.case
    grid, rules, crowd = case.build(seed)
    planner = make_planner(trial.planner, grid, rules, seed, **trial.options)
    counts = crowd.counts()
    first = None if case.stacking else first_deployment(grid, rules, case.uavs, counts)
    slots = list(islice(run_slots(grid, rules, planner, crowd, case.known, first), MOST_SLOTS))
    visits = visits_needed(grid, rules, counts, case.uavs)
    return {
        "left": [slot.left for slot in slots],
        "t95": slots_to_serve(slots, 0.95) or MOST_SLOTS,
        "bound": fewest_slots(grid, visits, case.uavs) if case.stacking else None,
    }


def results(bench: Bench, trials: Sequence[Trial], seeds: range) -> list[list[dict[str, Any]]]:
    """For each trial, a result for each seed."""
    flat = bench.map(run_trial, [(trial, seed) for trial in trials for seed in seeds])
    return [flat[start : start + len(seeds)] for start in range(0, len(flat), len(seeds))]


def measure(bench: Bench, trials: Sequence[Trial], seeds: range) -> list[Row]:
    """A row for each trial."""
    return list(map(row_of, trials, results(bench, trials, seeds)))


def row_of(trial: Trial, runs: Sequence[Mapping[str, Any]]) -> Row:
    """T and the slots to 95%. An unfinished run counts as `MOST_SLOTS`, so its mean is too low."""
    row = {"planner": trial.planner, **trial.labels, "seeds": len(runs)}
    row["T"], row["T_ci95"] = mean_and_interval([len(run["left"]) for run in runs])
    row["t95"], row["t95_ci95"] = mean_and_interval([run["t95"] for run in runs])
    row["unfinished"] = sum(any(run["left"][-1:]) for run in runs)
    if runs[0]["bound"] is not None:
        row["bound"] = float(np.mean([run["bound"] for run in runs]))
    return row


def plot_sweep(bench: Bench, name: str, rows: Sequence[Row], swept: str) -> None:
    """T and the slots to 95% against the column `swept`, with panels for each layout."""
    from matplotlib.figure import Figure

    layouts = list(dict.fromkeys(row["layout"] for row in rows))
    figure = Figure(figsize=(2 + 4 * len(layouts), 6), layout="constrained")
    panels = figure.subplots(2, len(layouts), squeeze=False, sharex=True)
    for line, (key, title) in enumerate((("T", "slots to serve all"), ("t95", "slots to 95%"))):
        for axes, layout in zip(panels[line], layouts, strict=True):
            for planner in dict.fromkeys(row["planner"] for row in rows):
                own = [r for r in rows if (r["planner"], r["layout"]) == (planner, layout)]
                x, y, error = ([r[k] or 0 for r in own] for k in (swept, key, f"{key}_ci95"))
                axes.errorbar(x, y, error, marker="o", markersize=3, capsize=2, label=planner)
            axes.set(title=layout, xlabel=swept.replace("_", " "), ylabel=title, ylim=(0, None))
            axes.grid(alpha=0.3)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside right upper")
    bench.save_figure(name, figure)
