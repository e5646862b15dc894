"""Numbers and angles as people and spreadsheets write them. Each raises ValueError with a fix."""

import math
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice

_TYPOGRAPHY = str.maketrans(
    {**dict.fromkeys("−–—\u2010\u2011", "-"), "º": "°", "˚": "°", "\u200e": None}
)
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""1,234 and 1.234 are a thousand in one country and one in another."""
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ '’.,])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"{_PART}(?:(?: ?(?:[°:d*度\ufffd]|deg) ?| ){_PART}"
    rf"(?:(?: ?(?:['’′:m分\u00b4]|min) ?| ){_PART})?)?"
    r"(?: ?(?:[°'’′\"”″度分秒\u00b4\ufffd]{1,2}|deg|min|sec))?"
)
SIDES = {
    word: side
    for side, words in {
        "N": "n north nord norte noord с.ш. 北纬 北緯",  # noqa: RUF001
        "S": "s south süd sud sued sur sul zuid ю.ш. 南纬 南緯",
        "E": "e east ost est este leste oost в.д. 东经 東経",
        "W": "w west ouest oeste ovest з.д. 西经 西経",
    }.items()
    for word in words.split()
}
_SIDE = "|".join(map(re.escape, sorted(SIDES, key=len, reverse=True)))
_SIDED = re.compile(rf"^({_SIDE})(?![a-z])|(?<![a-z])({_SIDE})$")
_LEADING = re.compile(
    r"(?i)(?:(?:[~≈]|ca\.?|approx\.?|about|around|est\.?) ?)?"
    r"([-+]?(?:\d{1,3}(?:[ '’]\d{3})+(?!\d)|\d+|(?=[.,]\d))(?:[.,]\d+)*(?:e[-+]?\d+)?)(.*)"
)
_LONGEST = 64


def tidy(text: str) -> str:
    """Without typographic signs, full-width digits, or the marks that force a cell to text."""
    text = unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY).replace("\u00b4", "'"))
    text = " ".join(text.split()).removeprefix("'")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def decimal_mark(cells: Iterable[str], in_degrees: bool = False) -> str | None:
    """The decimal mark that these cells show, if any of them leaves no doubt."""
    for cell in map(tidy, islice(cells, 5000)):
        marks = [letter for letter in cell if letter in ".,"]
        if marks and (in_degrees or not EITHER.fullmatch(cell)) and "e0" not in cell:
            repeated = marks.count(marks[-1]) > 1
            return {".": ",", ",": "."}[marks[-1]] if repeated else marks[-1]
    return None


def parse_number(text: str, mark: str | None) -> float:
    """A finite number. `mark` is the file's decimal mark, where that is known."""
    text = _signed(tidy(text))
    if len(text) > _LONGEST:
        raise ValueError("is not a number. Correct it")
    if EITHER.fullmatch(text):
        if mark is None and "," in text:
            raise ValueError("could be a decimal or thousands. Write it without the comma")
        if (mark or ".") not in text:
            text = re.sub("[.,]", "", text)
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text.replace(",", "."))):
        raise ValueError("is not a number. Correct it")
    return value


def parse_angle(text: str) -> tuple[float, str]:
    """Degrees, and the hemisphere letter if there is one, from 47.5, 47,5 N or N 47° 30′."""
    text, side = _signed(tidy(text)), ""
    # A small s after minutes marked m is seconds. Otherwise it is south.
    text = re.sub(r"(?<=\d)s(?= ?[NSEW]?$)", '"', text) if re.search(r"\dm", text) else text
    text = text.lower()
    if len(text) > _LONGEST:
        raise ValueError("is not an angle. Correct it")
    if letter := _SIDED.search(text):
        side = SIDES[letter[0]]
        text = (text[: letter.start()] + text[letter.end() :]).strip()
    elif re.search(r"^o ?\d|[^a-z]o$", text):
        raise ValueError("has the letter O, which is east in German and west in French. Use E or W")
    negative = text.startswith("-")
    if negative and side in ("N", "E"):
        raise ValueError(f"has both a minus and the letter {side}. Keep the one that is right")
    text = text[1:].lstrip() if text.startswith(("-", "+")) else text
    text = re.sub(r"(?<=\d)-(?=\d)", " ", text) if side else text  # As charts have it: 46-30.1N.
    if _PLAIN.fullmatch(text) and not text.startswith(("-", "+")):
        degrees = float(text.replace(",", "."))
    elif parts := _ANGLE.fullmatch(text):
        values = [float(part.replace(",", ".")) for part in parts.groups() if part]
        if max(values[1:], default=0) > 60 or not all(map(float.is_integer, values[:-1])):
            raise ValueError("has minutes or seconds that do not fit. Correct it")
        degrees = sum(value / 60**order for order, value in enumerate(values))
    elif _GROUPED.fullmatch(text):
        raise ValueError(
            "has thousands separators: a spreadsheet may have lost the decimal point, or it is a "
            "projected coordinate. Give degrees, such as -37.8146"
        )
    else:
        raise ValueError("is not an angle. Write it like -37.8146 or 37°48'52\"S")
    if not math.isfinite(degrees):
        raise ValueError("is not an angle. Correct it")
    return -degrees if negative or side in ("S", "W") else degrees, side


def leading_number(text: str) -> tuple[str, str]:
    """The number that a text such as "about 1 200 people" starts with, and what follows it."""
    found = _LEADING.match(tidy(text)[: 4 * _LONGEST])
    if not found:
        raise ValueError("is not a number. Correct it")
    return found[1], found[2].strip(" .")


def as_text(value: object) -> str:
    """A typed value as text. A number gets an exponent, so that 1.234 cannot pass for 1,234."""
    if isinstance(value, float):
        text = repr(value)
        return f"{text}e0" if text[-4:-3] == "." else text
    return "" if value is None else str(value)


def _signed(text: str) -> str:
    """With an accountant's brackets, or a minus at the end, turned into a minus in front."""
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text
