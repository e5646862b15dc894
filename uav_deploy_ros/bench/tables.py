"""A suite's results, on the terminal and as CSV."""

import csv
import io
import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import rich.box
import rich.table
from rich.text import Text

from uav_deploy_ros.mission.file.writing import write_whole

Value = str | int | float | bool | None


@dataclass(frozen=True)
class Results:
    """Rows with named columns. `None` is a figure that could not be measured."""

    name: str
    """Of the CSV file, without the suffix."""
    title: str
    rows: Sequence[Mapping[str, Value]]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for row in self.rows for column in row))

    def write_csv(self, folder: Path) -> None:
        text = io.StringIO(newline="")
        writer = csv.DictWriter(text, self.columns)
        writer.writeheader()
        writer.writerows(self.rows)
        write_whole({folder / f"{self.name}.csv": text.getvalue().encode()}, replace=True)

    def __rich__(self) -> rich.table.Table:
        table = rich.table.Table(title=Text(self.title), title_justify="left", box=rich.box.SIMPLE)
        for column in self.columns:
            words = any(isinstance(row.get(column), str) for row in self.rows)
            table.add_column(Text(column), justify="left" if words else "right", overflow="fold")
        for row in self.rows:
            table.add_row(*(Text(_shown(row.get(column))) for column in self.columns))
        return table


def mean_and_interval(values: Sequence[float]) -> tuple[float, float | None]:
    """The mean, and half the width of its 95% interval by Student's t (`None` for one value)."""
    from scipy.special import stdtrit

    mean = statistics.fmean(values)
    if len(values) < 2:
        return mean, None
    error = statistics.stdev(values) / math.sqrt(len(values))
    return mean, float(stdtrit(len(values) - 1, 0.975)) * error


def _shown(value: Value) -> str:
    if isinstance(value, float):
        return f"{value:.1f}" if abs(value) >= 10 else f"{value:.3g}"
    return "-" if value is None else str(value)
