"""How `init` and `check` say what they took a crew's files to mean."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from uav_deploy_ros.importers.account import Account, ShapeUse, TableUse
from uav_deploy_ros.importers.tables.columns import listed
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.words import counted

_MOST_SHAPES = 40
"""Of one use in one file. The JSON has them all."""


def account_rows(account: Account) -> Iterator[tuple[str, str]]:
    """A label and a text for each line."""
    for file, shapes in groupby(account.shapes, lambda shape: shape.file):
        by_use: dict[str, list[str]] = {}
        for shape in shapes:
            by_use.setdefault(shape.use, []).append(_shape(shape))
        for use, texts in by_use.items():
            texts = list(dict.fromkeys(texts))
            more = f" and {len(texts) - _MOST_SHAPES:,} more" * (len(texts) > _MOST_SHAPES)
            label = {"passed over": "unused", "base": "launch"}.get(use, use)
            yield label, f"{file}: {', '.join(texts[:_MOST_SHAPES])}{more}"
    for table in account.tables:
        yield "read", _table(table)
        if table.passed_over:
            yield "unused", f"{table.file}: {listed(table.passed_over)}"


def _shape(shape: ShapeUse) -> str:
    name = quoted(shape.name) if shape.name else shape.place
    return f"{name} ({shape.why})" if shape.why else name


def _table(table: TableUse) -> str:
    people = "1 person" if table.people == 1 else f"{table.people:,.10g} people"
    columns = "; ".join(f"{role} from {listed(names)}" for role, names in table.columns.items())
    return f"{table.file}: {people} at {counted(table.rows, 'place')}" + f"; {columns}" * bool(
        columns
    )


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    for label, text in rows:
        print(f"  {label:<9} {text}")
