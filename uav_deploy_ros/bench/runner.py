"""What a suite is handed: cases run in parallel, with progress, and resumed."""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import joblib
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from uav_deploy_ros.bench.journal import Journal
from uav_deploy_ros.model.errors import InputError, RunError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Case = tuple[Any, ...]
Finished = Generator[tuple[str, Any], None, None]
CONNECT_TIMEOUT_S = 10


@dataclass(frozen=True)
class Bench:
    """One run of one suite."""

    out: Path
    """The folder for tables and plots."""
    journal: Journal
    quick: bool = False
    """Fewer and smaller cases, to see that the suite works."""
    seed_count: int | None = None
    jobs: int = -1
    """Processes, as joblib counts them: -1 is one for each core."""
    dask_address: str | None = None
    console: Console = field(default_factory=lambda: Console(stderr=True))
    first_seed: int = 1
    release: str | None = None
    """What to compare with: a commit, or a folder."""
    mission: Path | None = None
    """One of the user's own, to measure too."""

    def seeds(self, usual: int) -> range:
        """As many seeds as the user asked for, else 2 if quick, else `usual`."""
        count = self.seed_count or (min(2, usual) if self.quick else usual)
        return range(self.first_seed, self.first_seed + count)

    def map(
        self, function: Callable[..., Any], cases: Iterable[Case], alone: bool = False
    ) -> list[Any]:
        """`function(*case)` for each case, in order. A case that an earlier run finished is kept.

        `function` is at module level and returns what JSON can hold. A case is known by its `repr`.
        `alone` runs the cases here, one at a time, and never resumes, as timing needs.
        """
        keyed = [(f"{function.__name__}{case!r}", case) for case in cases]
        results = self.journal.results
        due = {key: case for key, case in keyed if alone or key not in results}
        if kept := len(dict(keyed)) - len(due):
            self.console.print(f"{kept} cases are done already; --fresh runs them again")
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with (
            Progress(*columns, console=self.console, transient=True) as progress,
            closing(self._run(function, due, alone)) as finished,
        ):
            task = progress.add_task(function.__name__.strip("_").replace("_", " "), total=len(due))
            for done, (key, result) in enumerate(finished, start=1):
                self.journal.add(key, result)
                progress.advance(task)
                if not self.console.is_terminal and done % max(10, len(due) // 10) == 0:
                    self.console.print(f"{done} of {len(due)} cases")
        return [results[key] for key, _ in keyed]

    def save_figure(self, name: str, figure: "Figure") -> None:
        """Write a matplotlib figure as `name`.png."""
        figure.savefig(self.out / f"{name}.png", dpi=90)

    def _run(self, function: Callable[..., Any], due: dict[str, Case], alone: bool) -> Finished:
        work = [(function, key, case) for key, case in due.items()]
        if alone or (len(work) < 2 and not (work and self.dask_address)):
            yield from (_keyed(*item) for item in work)
        elif self.dask_address:
            yield from _on_cluster(self.dask_address, work)
        else:
            parallel = joblib.Parallel(self.jobs, return_as="generator_unordered")
            yield from parallel(joblib.delayed(_keyed)(*item) for item in work)


def _keyed(function: Callable[..., Any], key: str, case: Case) -> tuple[str, Any]:
    return key, function(*case)


def _on_cluster(address: str, work: Sequence[Case]) -> Finished:
    """joblib's Dask back end returns nothing until all is done, which would defeat resuming."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("--dask needs Dask: pip install 'uav_deploy_ros[dask]'") from error
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--dask {address}: {error}; write it as tcp://HOST:PORT") from error
    except OSError as error:
        raise RunError(
            f"no Dask scheduler answers at {address}; start one, or leave out --dask"
        ) from error
    with client:
        futures = client.map(_keyed, *zip(*work, strict=True), pure=False)
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()
