"""What is wrong with a mission's keys, in words that say what to do about it."""

import dataclasses
import re
import typing
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError

from uav_deploy_ros.mission.file.document import Document, Key, dotted
from uav_deploy_ros.mission.file.schema import FORMAT_VERSION, Mission
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError

_PROBLEMS_SHOWN = 8
_WANTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "string_type": "text",
    "list_type": "a list, such as [a, b]",
    "tuple_type": "a list, such as [a, b]",
    "dict_type": "a block of keys",
    "model_type": "a block of keys",
    "dataclass_type": "a block of keys",
    "greater_than": "more than {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than_equal": "at most {le:,.10g}",
    "too_short": "a list of at least {min_length}",
    "too_long": "a list of at most {max_length}",
    "literal_error": "one of {expected}",
}
_SYNONYMS = {
    "drones": "uavs",
    "lat": "latitude",
    "lon": "longitude",
    "lng": "longitude",
    "cols": "columns",
    "users": "clients",
    "altitude_m": "height_m",
    "altitude": "height_m",
}


class KeyProblem(InputError):
    """A value that cannot be flown. Whoever holds the file adds its name and the line."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(key, message)
        self.key: Key = tuple(
            int(part) if part.isdigit() else part for part in re.findall(r"\w+", key)
        )

    def __str__(self) -> str:
        return ": ".join(self.args)


@contextmanager
def under_key(key: str) -> Iterator[None]:
    """Have an error in a named file also name the key that led to the file."""
    try:
        yield
    except KeyProblem:
        raise
    except InputError as error:
        raise KeyProblem(key, str(error)) from None


def validate(document: Document) -> Mission:
    """The mission that a document holds, or an error that lists what is wrong with its keys."""
    content = {} if document.content is None else document.content
    if not isinstance(content, dict):
        raise InputError(
            f"{document.name}: a mission is a block of keys such as `site:` and `fleet:`, "
            f"not {quoted(content)}. `uav-deploy init` writes one."
        )
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{document.place(('format_version',))}: format_version {version} is newer than this "
            f"release, which reads version {FORMAT_VERSION}. Upgrade uav_deploy_ros."
        )
    try:
        return Mission.model_validate(content)
    except ValidationError as error:
        found = dict(_explain(problem, content) for problem in error.errors()[:200])
    # A key that takes several forms fails once for each. The deepest failure is the form meant.
    keys = [a for a in found if not any(len(b) > len(a) and b[: len(a)] == a for b in found)]
    lines = [f"{document.place(key)}: {dotted(key)}: {found[key]}" for key in keys]
    more = [f"and {len(lines) - _PROBLEMS_SHOWN} more"] if len(lines) > _PROBLEMS_SHOWN else []
    raise InputError("\n".join(lines[:_PROBLEMS_SHOWN] + more))


def _explain(problem: Mapping[str, Any], content: Any) -> tuple[Key, str]:
    kind, value = problem["type"], problem["input"]
    key = _written_part(problem["loc"], content)
    if kind == "missing":
        return (*key, problem["loc"][-1]), "is missing. Add it."
    if kind in ("extra_forbidden", "unexpected_keyword_argument", "invalid_key"):
        return key, _unknown(key)
    if kind not in _WANTED:
        return key, f"{problem['msg'].removeprefix('Value error, ')}."
    wanted = _WANTED[kind].format(**problem.get("ctx", {}))
    if key[-1:] in (("area",), ("prior",), ("tracks",), ("plan",), ("no_fly",)):
        wanted = "the name of a file"
    if value is None:
        return key, f"has no value. Give {wanted}, or remove the key."
    shown = str(value).lower() if isinstance(value, bool) else quoted(value)
    return key, f"must be {wanted}, not {shown}.{_hint(kind, wanted, value)}"


def _written_part(location: Key, content: Any) -> Key:
    """The location without the names that pydantic gives to the members of a union."""
    key: list[str | int] = []
    for part in location:
        in_list = isinstance(content, list) and isinstance(part, int) and part < len(content)
        if in_list or (isinstance(content, dict) and part in content):
            key.append(part)
            content = content[part]
    return tuple(key)


def _hint(kind: str, wanted: str, value: Any) -> str:
    if not isinstance(value, str):
        return ""
    if kind == "literal_error":
        close = get_close_matches(value.lower(), re.findall(r"'(.+?)'", wanted), n=1)
        return f" Did you mean {close[0]}?" if close else ""
    if kind in ("model_type", "dict_type") and ":" in value:
        return " Put a space after each colon."
    if kind in ("int_type", "float_type") and re.match(r"[-+]?\d", value):
        return " Write it with no quotes, unit or comma."
    return ""


def _all_keys(block: Any = Mission, key: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    if isinstance(block, type) and issubclass(block, BaseModel):
        for name, field in block.model_fields.items():
            yield (*key, name)
            yield from _all_keys(field.annotation, (*key, name))
    elif dataclasses.is_dataclass(block):
        yield from ((*key, field.name) for field in dataclasses.fields(block))
    else:
        for member in typing.get_args(block):
            yield from _all_keys(member, key)


def _unknown(key: Key) -> str:
    if isinstance(key[-1], int):
        return "is not a key. If it is the end of a number, write a decimal point, not a comma."
    if ":" in key[-1]:
        return "is not a key. Put a space after the colon."
    block = tuple(part for part in key[:-1] if isinstance(part, str))
    block = block[:1] if block[:1] == ("files",) else block  # A file's name is no key of ours.
    known = list(_all_keys())
    siblings = [other[-1] for other in known if other[:-1] == block]
    word = re.sub(r"[- ]", "_", key[-1].lower())
    meant = _SYNONYMS.get(word, word)
    homes = [dotted(other) for other in known if other[-1] == meant and other[:-1] != block]
    close = [name for name in siblings if name == meant or name.startswith(f"{word}_")]
    if not close and homes:
        return f"is not a key here. Did you mean {homes[0]}? Check the indentation."
    close += get_close_matches(word, siblings, n=1)
    close += [name for name in siblings if word in name.split("_")]
    if close:
        return f"is not a key. Did you mean {close[0]}?"
    return f"is not a key. Remove it, or use one of: {', '.join(siblings)}."


@contextmanager
def located(document: Document) -> Iterator[None]:
    """Turn a `KeyProblem` into an error that names its line."""
    try:
        yield
    except KeyProblem as problem:
        raise InputError(f"{document.place(problem.key)}: {problem}") from None
