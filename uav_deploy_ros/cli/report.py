"""`uav-deploy report`: what happened in a flight, from its bag."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def report(
    bag: Annotated[Path, typer.Argument(help="A bag's folder, one of its files, or a run.")],
    out: Annotated[
        Path | None,
        typer.Option(help="Folder for the page, JSON and CSV. Default: runs/report-NAME."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the summary, and write files only with --out.")
    ] = False,
) -> None:
    """Analyse a flight from its bag, even a damaged one, into one page with JSON and CSV."""
    from uav_deploy_ros.analysis.report.destination import free_folder, make_folder
    from uav_deploy_ros.analysis.report.figures import HEADLINE, SETTING
    from uav_deploy_ros.analysis.report.files import (
        flight_name,
        json_text,
        report_files,
        write_files,
    )
    from uav_deploy_ros.analysis.score.flight import load_flight
    from uav_deploy_ros.analysis.score.summary import summarise

    flight = load_flight(bag)
    summary = summarise(flight)
    for note in summary["notes"]:
        print(f"note: {note}", file=sys.stderr)
    if out or not as_json:
        out = out or free_folder(f"report-{flight_name(flight.path)}")
        files = report_files(flight, summary)
        make_folder(out, files, [flight.path])
        write_files(out, files)
    if out is None or as_json:
        print(json_text(summary), end="")
        return
    for figure in (*SETTING, *HEADLINE):
        print(f"{figure.label:<20}{figure.text(summary)}")
    print(f"The report is {out / 'report.html'}")
