"""The terminal of `place` and `hover`: their flags' limits, progress and result."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import Progress

from uav_deploy_ros.kinds.planned.drawing import Sketch
from uav_deploy_ros.kinds.planned.file import Plan
from uav_deploy_ros.kinds.planned.job import Job
from uav_deploy_ros.kinds.planned.saving import save_plan
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.planning.placement.search import Search

_LOG_EVERY_S = 5.0


def require_sizes(least: float, **options: float | None) -> None:
    """Refuse an option that is not a finite number from `least` up."""
    for name, value in options.items():
        if value is not None and not least <= value <= 1e7:
            flag = name.replace("_", "-")
            raise InputError(
                f"--{flag} must be a number from {least:g} to 10,000,000, not {value:g}"
            )


def require_method(method: str, methods: list[str], task: str = "") -> None:
    if method not in methods:
        raise InputError(f"--method {quoted(method)}: {task}choose from {', '.join(methods)}")


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


@contextmanager
def searching(seed: int, time_limit_s: float = math.inf) -> Iterator[Search]:
    """A search whose progress shows on standard error: as a bar, or in a log as a few lines."""
    console = Console(stderr=True)
    with ExitStack() as held:
        # HiGHS prints notes of its own, which would spoil JSON on standard output.
        sys.stdout.flush()
        kept = os.dup(1)
        held.callback(os.close, kept)
        held.callback(os.dup2, kept, 1)
        os.dup2(held.enter_context(Path(os.devnull).open("wb")).fileno(), 1)
        bar = held.enter_context(
            Progress(console=console, transient=True, disable=not console.is_terminal)
        )
        task, logged_s = bar.add_task("starting (the first run compiles)", total=1), bar.get_time()

        def show(stage: str, share: float) -> None:
            nonlocal logged_s
            bar.update(task, description=stage, completed=share)
            if not console.is_terminal and bar.get_time() - logged_s > _LOG_EVERY_S:
                logged_s = bar.get_time()
                print(f"{stage}: {share:.0%}", file=sys.stderr)

        yield Search(np.random.default_rng(seed), show, time_limit_s)


def deliver(job: Job, sketch: Sketch, paths: list[Path], as_json: bool, lines: list[str]) -> None:
    """Save the result and show it. If either fails, the other has still happened."""
    text = sketch.plan.model_dump_json(exclude_none=True)
    try:
        if paths:
            save_plan(job, sketch, paths)
            lines = [*lines, f"Saved {', '.join(map(str, paths))}"]
            if job.frame is None:
                lines += ["The users are in metres, so the GeoJSON is at a mission's default base"]
    finally:
        print(text if as_json else "\n".join(lines))


def table(plan: Plan, extra: list[str] | None = None) -> list[str]:
    """A line for each station."""
    return [
        f"{number:4d}  {round(place.x_m, 1) + 0.0:9.1f} m east "
        f"{round(place.y_m, 1) + 0.0:9.1f} m north"
        + ("" if place.latitude is None else f"  {place.latitude:.6f}, {place.longitude:.6f}")
        + (f"  {extra[number - 1]}" if extra else "")
        for number, place in enumerate(plan.places, 1)
    ]
