"""Turns a bag into a summary, a page and CSV files. A flight's own summary is made here too."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from uav_deploy_ros.analysis.report.figures import TABLES
from uav_deploy_ros.analysis.report.page import report_page
from uav_deploy_ros.analysis.score.flight import Flight, load_flight
from uav_deploy_ros.analysis.score.summary import Summary, summarise
from uav_deploy_ros.mission.file.writing import write_whole
from uav_deploy_ros.model.errors import RunError

_CSV_FILES = {
    "uavs.csv": "per_uav",
    "slots.csv": "per_slot",
    "outages.csv": "outages",
    "passes.csv": "closest_passes",
    "events.csv": "events",
}
REPORT_FILES = ("summary.json", "report.html", *_CSV_FILES)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_report(bag: Path, out: Path) -> Summary:
    """Write `REPORT_FILES` into the existing folder `out`, and give the summary."""
    flight = load_flight(bag)
    summary = summarise(flight)
    write_files(out, report_files(flight, summary))
    return summary


def report_files(flight: Flight, summary: Summary) -> dict[str, str]:
    """The text of each of `REPORT_FILES`."""
    files = {
        "summary.json": json_text(summary),
        "report.html": report_page(flight_name(flight.path), flight, summary),
    }
    for name, table in _CSV_FILES.items():
        keys = [figure.key for figure in TABLES[table]]
        files[name] = csv_text(keys, summary[table])
    return files


def flight_name(bag: Path) -> str:
    """Every run calls its bag `bag`, so such a one goes by the name of its run."""
    bag = bag.resolve()
    return bag.parent.name if bag.name == "bag" else bag.name


def json_text(value: Any) -> str:
    return json.dumps(value, indent=2, allow_nan=False) + "\n"


def csv_text(keys: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(keys)
    writer.writerows([_csv_cell(row[key]) for key in keys] for row in rows)
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(map(str, value))
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def write_files(out: Path, files: Mapping[str, str]) -> None:
    """Write all of them or none, so that the folder is free for another try."""
    contents = {out / name: text.encode(errors="replace") for name, text in files.items()}
    try:
        write_whole(contents, replace=True)
    except OSError as error:
        raise RunError(
            f"{error.filename} cannot be written: {error.strerror}; "
            "run `uav-deploy report` with --out on another disk"
        ) from error
