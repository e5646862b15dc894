"""What was understood of a crew's files, for `init` and `check` to say."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import Guess

NO_KEYS = FileKeys()
Use = Literal["flown", "avoided", "base", "passed over"]


@dataclass(frozen=True)
class ShapeUse:
    file: str
    place: str
    """Such as `line 12`."""
    name: str
    use: Use
    why: str = ""


@dataclass(frozen=True)
class TableUse:
    file: str
    columns: dict[str, list[str]]
    """The columns or properties that were read for each role."""
    passed_over: list[str]
    rows: int
    people: float


@dataclass
class Account:
    shapes: list[ShapeUse] = field(default_factory=list)
    tables: list[TableUse] = field(default_factory=list)


def to_settle(path: Path, keys: str) -> str:
    """Ends a message with the keys that would end it."""
    return f"A mission settles it with `files: {{{in_yaml(path.name)}: {{{keys}}}}}`."


def guess(place: object, what: str, path: Path, keys: str) -> Guess:
    """The warning of a reading that may be wrong."""
    return Guess(f"{place}: {what}. {to_settle(path, keys)}")


def in_yaml(value: object) -> str:
    """JSON is YAML too, and keeps a name with a colon or a hash in it whole."""
    return json.dumps(value, ensure_ascii=False)
