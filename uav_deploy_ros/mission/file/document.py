"""YAML as people type it, with the line of every key.

Values are built from the parser's events. PyYAML's own constructor lets a repeated key win,
expands aliases without bound, and reads `2.4e9` as text, `010` as 8 and `1:30` as 90.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError

Key = tuple[str | int, ...]

_INTEGER = re.compile(r"[-+]?[0-9][0-9_]{0,30}(?<!_)$")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$")
_WORDS: dict[str, bool | None] = {
    **dict.fromkeys(("", "~", "null")),
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
}
_GARBLED_PATH = re.compile(r"(?s)(?=.*[\0-\x1f\x85\u2028\u2029]).{1,250}\.[A-Za-z]{3,7}")
"""What is left of "data\\new.csv"."""
_LOCATED_DEPTH = 4
_TOO_DEEP = f"nested over {limits.NESTING} levels deep. Flatten it."
_BACKSLASH = "A backslash in double quotes is an escape. Write a path with /, or in single quotes."


@dataclass(frozen=True)
class Document:
    """The content of a YAML text, and where each part of it stands."""

    name: str
    content: Any
    lines: dict[Key, int]

    def place(self, key: Key) -> str:
        """The file, and the line of `key` or else of the nearest block around it."""
        for length in range(len(key), 0, -1):
            if line := self.lines.get(key[:length]):
                return f"{self.name}, line {line}"
        return self.name


def dotted(key: Key) -> str:
    """A key as the docs write it, such as `faults[0].uav`."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


def parse_yaml(text: str, name: str) -> Document:
    """Read one YAML document. `name` is what messages call it."""
    # Text pasted from a web page or a word processor is indented with no-break spaces.
    text = re.sub(
        r"(?m)^[ \xa0]+|(?<=[:,])\xa0|(?<!\xa0)\xa0+$", lambda gap: " " * len(gap[0]), text
    )
    try:
        events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        builder = _Builder(iter(events), name)
        return Document(name, builder.document(), builder.lines)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        if "nesting" in str(error.problem):  # Recent libyaml looks ahead, and objects before we do.
            raise InputError(f"{name}, line {line + 1}: {_TOO_DEEP}") from None
        written = "".join(text.split("\n")[line : line + 1])
        fix = "Check the indentation, colons and brackets."
        if "double-quoted" in f"{error.context}" or "quoted scalar" in f"{error.context}":
            fix = _BACKSLASH if "\\" in written else "Check its quotes."
        elif "\t" in written:
            fix = "Use spaces, not tabs."
        raise InputError(
            f"{name}, line {line + 1}: not valid YAML ({error.problem}). {fix}"
        ) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{name}: holds control characters. Save it as plain text.") from None


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _represent_text(dumper: yaml.SafeDumper, text: str) -> yaml.Node:
    plain = text.isascii() and _scalar(text) == text
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, None if plain else '"')


_Dumper.add_representer(str, _represent_text)


def write_yaml(content: Any) -> str:
    """Text that `parse_yaml`, and any other YAML reader, reads back as `content`."""
    return yaml.dump(content, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100)


def _scalar(text: str) -> Any:
    number = text.replace("−", "-")
    if _INTEGER.match(number):
        return int(number.replace("_", ""))
    if _REAL.match(number):
        return float(number)
    return _WORDS.get(text.lower(), text)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Builder:
    def __init__(self, events: Iterator[Any], name: str) -> None:
        self.lines: dict[Key, int] = {}
        self._events, self._name = events, name
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = self._deepest = 0

    def document(self) -> Any:
        content = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if content is not None and value is not None:
                    raise self._error(event, "a second document starts. Remove the `---` above.")
                content = content if value is None else value
        return content

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._name}, line {_line(event)}: {message}")

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if self._values > limits.MISSION_VALUES:
            raise self._error(
                event,
                f"over the limit of {limits.MISSION_VALUES:,} values, aliases counted in full. "
                "Name files instead of writing their content here.",
            )
        if depth > limits.NESTING:
            raise self._error(event, _TOO_DEEP)

    def _value(self, event: Any, key: Key) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"no &{event.anchor} is complete above. Write it out.")
            value, values, depth = self._anchors[event.anchor]
            self._count(event, values, len(key) + depth)
            return value
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise self._error(event, f"the tag {quoted(event.tag)} is not read. Remove it.")
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, len(key))
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _scalar(event.value)
            if event.style == '"' and _GARBLED_PATH.fullmatch(event.value):
                raise self._error(event, f"{quoted(event.value)} is no file's name. {_BACKSLASH}")
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                value.append(self._child(item, item, (*key, len(value))))
        else:
            value = self._mapping(key)
        if event.anchor:
            size = (self._values - values_before, self._deepest - len(key))
            self._anchors[event.anchor] = (value, *size)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _child(self, label: Any, event: Any, key: Key) -> Any:
        if len(key) <= _LOCATED_DEPTH:
            self.lines[key] = _line(label)
        return self._value(event, key)

    def _mapping(self, key: Key) -> dict[Any, Any]:
        content: dict[Any, Any] = {}
        first_lines: dict[Any, int] = {}
        while not isinstance(label := next(self._events), yaml.MappingEndEvent):
            if not isinstance(label, yaml.ScalarEvent):
                raise self._error(label, "a key must be a plain word. Check the brackets.")
            numbered = not label.style and _INTEGER.match(label.value)
            name = _scalar(label.value) if numbered else label.value
            if name in first_lines:
                raise self._error(
                    label,
                    f"{dotted((*key, name))} is repeated; it is first given on line "
                    f"{first_lines[name]}. Keep one of the two.",
                )
            first_lines[name] = _line(label)
            content[name] = self._child(label, next(self._events), (*key, name))
        if isinstance(content.get("<<"), dict):
            return {**content.pop("<<"), **content}
        return content
