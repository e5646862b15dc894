"""The experiments of the two placement papers, and how their suites time and plot them."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uav_deploy_ros.planning.placement.cover.problem import CoverProblem
from uav_deploy_ros.planning.placement.hover.problem import HoverProblem
from uav_deploy_ros.planning.placement.region import Region
from uav_deploy_ros.planning.placement.search import Search

Found = TypeVar("Found")
_TIME_LIMIT_S = 20.0
_loaded: set[str] = set()


def wen_problem(users: int, seed: int, side_m: float = 10_000.0) -> CoverProblem:
    """Users uniform in a square, at the paper's radius, safety distance and link range."""
    corners_m = np.array([[-side_m, -side_m], [side_m, side_m]]) / 2
    users_m = np.random.default_rng([seed, users]).uniform(-side_m / 2, side_m / 2, (users, 2))
    return CoverProblem(users_m, 2500.0, 3200.0, 6400.0, within=Region.around(corners_m))


def zhang_problem(users: int, seed: int, on_circle: bool = True) -> HoverProblem:
    """Users uniform between squares of 1500 m and 3000 m, with 1 to 1000 MB each."""
    rng = np.random.default_rng([seed, users])
    users_m = rng.uniform(-1500, 1500, (2 * users + 100, 2))
    users_m = users_m[np.abs(users_m).max(axis=1) >= 750][:users]
    return HoverProblem(users_m, rng.uniform(1, 1000, users), 450.0 if on_circle else None)


def timed(name: str, work: Callable[[Search], Found], seed: int) -> tuple[Found, float]:
    """The result and its processor time. A process's first run of a name is made twice, so that
    no time includes compiling or loading.
    """
    for _ in range(1 if name in _loaded else 2):
        began_s = time.process_time()
        found = work(Search(np.random.default_rng(seed), time_limit_s=_TIME_LIMIT_S))
    _loaded.add(name)
    return found, time.process_time() - began_s


def two_panels() -> tuple[Figure, Axes, Axes]:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    return figure, left, right


def plot_columns(
    axes: Axes, rows: Sequence[Mapping[str, Any]], x: str, columns: Sequence[str], label: str
) -> None:
    """A line for each column of a table."""
    for column, marker in zip(columns, "os^vDx", strict=False):
        values = [np.nan if row[column] is None else row[column] for row in rows]
        axes.plot([row[x] for row in rows], values, marker=marker, markersize=4, label=column)
    axes.set(xlabel=x, ylabel=label)
    axes.legend(frameon=False)
