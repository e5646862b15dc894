"""`uav-deploy bench`: run a suite of measurements."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer


def bench(
    suite: Annotated[str | None, typer.Argument(help="Left out: list the suites.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="Folder for CSV and plots. Default: runs/bench-SUITE.")
    ] = None,
    seeds: Annotated[int | None, typer.Option(min=1, help="Seeds for each case.")] = None,
    first_seed: Annotated[int, typer.Option(min=0, help="The seed to begin with.")] = 1,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer and smaller cases.")] = False,
    jobs: Annotated[int | None, typer.Option(min=1, help="Processes. Default: all cores.")] = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the cases on this Dask cluster.")
    ] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Start again, rather than resume what is in --out.")
    ] = False,
    release: Annotated[
        str | None,
        typer.Option(metavar="COMMIT|FOLDER", help="For `speed`: code to fly beside this."),
    ] = None,
    mission: Annotated[
        Path | None, typer.Option(help="For `tours`: a mission file to fly beside its own.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the tables as JSON.")] = False,
) -> None:
    """Measure the planners and the rest of the stack, as tables, CSV and plots."""
    from rich.console import Console

    from uav_deploy_ros.bench import Bench, Results
    from uav_deploy_ros.bench.journal import FORMAT_VERSION, Journal
    from uav_deploy_ros.bench.suites import load_suite, suites

    console = Console(markup=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    if suite is None:
        if as_json:
            print(json.dumps(suites()))
        else:
            console.print(
                Results("", "", [{"suite": k, "measures": v} for k, v in suites().items()])
            )
        return

    run = load_suite(suite)
    out = out or Path("runs") / f"bench-{suite}"
    tables = []
    journal = Journal(out, suite, fresh)
    chosen = Bench(
        out,
        journal,
        quick,
        seeds,
        jobs or -1,
        dask,
        first_seed=first_seed,
        release=release,
        mission=mission,
    )
    for table in run(chosen):
        table.write_csv(out)
        tables.append(asdict(table))
        if not as_json:
            console.print(table)
    if as_json:
        print(json.dumps({"format_version": FORMAT_VERSION, "suite": suite, "tables": tables}))
    else:
        print(f"Results are in {out}")
