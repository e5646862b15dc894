"""`uav-deploy compare`: several flights side by side."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.model.errors import InputError


def compare(
    bags: Annotated[list[Path], typer.Argument(help="Two or more bags or runs.")],
    out: Annotated[Path | None, typer.Option(help="Also write a page, JSON and CSV here.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summaries as JSON.")] = False,
) -> None:
    """Set the figures of several flights side by side."""
    from rich.console import Console
    from rich.table import Column, Table

    from uav_deploy_ros.analysis.report.comparison import compare_bags
    from uav_deploy_ros.analysis.report.destination import make_folder
    from uav_deploy_ros.analysis.report.figures import HEADLINE, SETTING
    from uav_deploy_ros.analysis.report.files import write_files

    if len(bags) < 2:
        raise InputError("compare needs two or more bags; for one, use `uav-deploy report`")
    comparison = compare_bags(bags)
    files = comparison.files()
    if out:
        make_folder(out, files, comparison.bags)
        write_files(out, files)
    for note in comparison.notes:
        print(f"note: {note}", file=sys.stderr)
    if as_json:
        print(files["comparison.json"], end="")
        return
    table = Table(
        *(Column(name, overflow="fold") for name in ("", *comparison.summaries)), box=None
    )
    for figure in (*SETTING, *HEADLINE):
        table.add_row(figure.label, *map(figure.text, comparison.summaries.values()))
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 60 * len(table.columns)
    console.print(table)
    if out:
        print(f"The comparison is {out / 'comparison.html'}")
