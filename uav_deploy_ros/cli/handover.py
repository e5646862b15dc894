"""`uav-deploy handover`: what the next shift needs."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def handover(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Runs over one site.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Left out: runs/handover.")
    ] = None,
) -> None:
    """Write a page to print for the next shift, with the places and the searched ground."""
    from uav_deploy_ros.analysis.handover.files import PAGE_FILE, handover_files
    from uav_deploy_ros.analysis.handover.shift import Shift
    from uav_deploy_ros.analysis.report.destination import free_folder, make_folder
    from uav_deploy_ros.analysis.report.files import write_files

    shift, out = Shift.of(runs), out or free_folder("handover")
    files = handover_files(shift)
    make_folder(out, files, [run.flight.path for run in shift.runs])
    write_files(out, files)
    for line in shift.lacks:
        print(f"note: {line}", file=sys.stderr)
    print(f"The hand-over is {out / PAGE_FILE}")
