"""Moving clients: the six cases of Sakamoto's paper, for each of its planners and for belief."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.suites.papers._hex import SAKAMOTO, Trial, results, row_of

PLANNERS = ("belief", "ga", "epsilon-greedy", "epsilon-greedy-standard", "random")


def run(bench: Bench) -> Iterator[Results]:
    trials = []
    for case in SAKAMOTO[::3] if bench.quick else SAKAMOTO:
        labels = {"case": case.label}
        trials += [Trial(case, planner, {**labels}) for planner in PLANNERS]
        shown = replace(case, known=True)
        trials.append(Trial(shown, "ga", {**labels, "planner": "ga, all cells shown"}))
    runs = results(bench, trials, bench.seeds(30))
    _plot_clients_left(bench, trials, runs)
    yield Results("cases", "Slots to serve all (T) and 95% (t95)", list(map(row_of, trials, runs)))


def _plot_clients_left(
    bench: Bench, trials: Sequence[Trial], runs: Sequence[Sequence[dict[str, Any]]]
) -> None:
    from matplotlib.figure import Figure

    cases = list(dict.fromkeys(trial.case.label for trial in trials))
    figure = Figure(figsize=(1 + 1.7 * max(4, len(cases)), 6), layout="constrained")
    panels = dict(zip(cases, figure.subplots(2, len(cases) // 2).ravel(), strict=True))
    for trial, own in zip(trials, runs, strict=True):
        left = np.zeros((len(own), 2 + max(len(run["left"]) for run in own)))
        for line, run in zip(left, own, strict=True):
            line[: 1 + len(run["left"])] = [trial.case.clients, *run["left"]]
        axes = panels[trial.case.label]
        axes.semilogy(left.mean(axis=0), label=trial.labels.get("planner", trial.planner))
        axes.set(title=trial.case.label, xlabel="slot", ylabel="mean clients left")
        axes.set(xlim=(0, trial.case.side**2), ylim=(0.3, 1.3 * trial.case.clients))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    bench.save_figure("clients-left", figure)
