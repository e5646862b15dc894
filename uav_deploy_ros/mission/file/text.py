"""From a path to bytes, text or JSON. Every reader starts here, so all share limits and errors."""

import json
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.model.errors import InputError

_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1251", "cp932", "gb18030", "cp949"),
)
"""Unicode, and the code pages of the languages whose column names and marks we know. Among all
code pages, a lone degree sign is taken for a letter."""


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters made visible."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def one_line(text: str) -> str:
    """A name with nothing in it that a terminal would obey, or that UTF-8 cannot hold."""
    return " ".join(re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text).split())


class Guess(str):
    """A warning of a reading that may be wrong. It says how the crew settles it."""


def guesses_among(notes: Sequence[str]) -> list[str]:
    return [str(note) for note in notes if isinstance(note, Guess)]


def refuse_guesses(notes: Sequence[str]) -> None:
    """Before anything that a real vehicle flies."""
    if guesses := guesses_among(notes):
        raise InputError("\n".join(["real vehicles fly on no guess. Settle these:", *guesses]))


def brief(notes: Sequence[str], shown: int = 10) -> tuple[str, ...]:
    """The first few notes, guesses ahead of the rest, and how many more there are."""
    notes = sorted(dict.fromkeys(notes), key=lambda note: not isinstance(note, Guess))
    more = [f"and {len(notes) - shown:,} more like these."] if len(notes) > shown else []
    return (*notes[:shown], *more)


def read_bytes(path: Path, limit_bytes: int = limits.FILE_BYTES) -> bytes:
    """The content of a file that exists, holds something and is within the limit."""
    try:
        with path.open("rb") as file:
            size_bytes = path.stat().st_size or limit_bytes  # A pipe has no size.
            too_large = size_bytes > limit_bytes
            content = b"" if too_large else file.read(size_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name.") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a file that can be read.") from None
    except ValueError:
        raise InputError(f"{quoted(str(path))} cannot be a file's name. Correct it.") from None
    if too_large or len(content) > limit_bytes:
        raise InputError(
            f"{path}: the file is over the limit of {limit_bytes >> 20} MB. "
            "Keep only what the mission needs."
        )
    return content


def decode(content: bytes, path: Path) -> str:
    """Text with Unix line ends. A wrong code page can garble a name, but never a digit."""
    import chardet  # No node reads a file whose encoding is in doubt.

    found = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=_ENCODINGS)
    if found["encoding"] is None:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    text = content.decode(found["encoding"], errors="replace").lstrip("\ufeff").rstrip("\x1a\0")
    return re.sub(r"\r\r\n|\r\n?", "\n", text)


def limit_elements(text: str, marks: str, what: str, path: Path) -> None:
    """Refuse, before any parsing, a file of very many tiny parts that begin with these marks."""
    if sum(map(text.count, marks)) > limits.ELEMENTS:
        raise InputError(
            f"{path}: over the limit of {limits.ELEMENTS:,} {what}. "
            "Keep only what the mission needs."
        )


def parse_json(text: str, path: Path) -> Any:
    """JSON of limited depth, with no key given twice."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            keys = sorted(key for key, _ in pairs)
            twice = next(a for a, b in pairwise(keys) if a == b)
            raise InputError(f"{path}: the key {quoted(twice)} is given twice. Keep one.")
        return members

    limit_elements(text, "[{", "lists and objects", path)
    too_deep = InputError(f"{path}: nested over {limits.NESTING} levels deep. Export it again.")
    try:
        value = json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Correct it, or export the file again."
        ) from None
    except RecursionError:
        raise too_deep from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits. Correct it.") from None
    level = [value]
    for _ in range(limits.NESTING + 1):
        level = [
            child
            for parent in level
            if isinstance(parent, dict | list)
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    if level:
        raise too_deep
    return value
