"""From a path to bytes, text or JSON. Every reader starts here, so all share limits and errors."""

import codecs
import json
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.model.errors import InputError

# UTF-32's mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters made visible."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


class Guess(str):
    """A warning of a reading that may be wrong. It says how the crew settles it."""


def refuse_guesses(notes: Sequence[str]) -> None:
    """Before anything that a real vehicle flies."""
    if guesses := [note for note in notes if isinstance(note, Guess)]:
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


def decode(content: bytes, path: Path, declared: str | None = None) -> str:
    """Text with Unix line ends, from any Unicode encoding or a legacy code page.

    A wrong guess at a code page can garble a name, but never a digit.
    """
    encoding = _unicode_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding in (None, "utf-8-sig"):
            text = _decode_legacy(content.removeprefix(codecs.BOM_UTF8), declared)
        else:
            raise InputError(f"{path}: the text is damaged. Save it again as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text[:4000] and re.search("[\x01-\x08]", text[:4000]):
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    text = text.replace("\0", " ")  # Fixed-width exports pad with it.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(content: bytes, declared: str | None) -> str:
    if declared:
        try:
            return content.decode(declared)
        except (LookupError, ValueError):
            pass
    # Western text has its accents one at a time, and detectors misjudge so few of them.
    if re.search(rb"[\x80-\xff]{4}", content):
        from charset_normalizer import from_bytes

        lines = re.findall(rb"(?m)^.*[\x80-\xff].*$", content[:200_000])
        usual = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1256", "cp1252"]
        if best := from_bytes(b"\n".join(lines), cp_isolation=usual).best():
            return content.decode(best.encoding, errors="replace")
    return content.decode("cp1252", errors="replace")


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
