"""What a description states, which is all that Google Earth has in place of properties."""

import html
import re

from uav_deploy_ros.importers.tables.vocabulary import PEOPLE, plain

_LONGEST_TEXT = 20_000
_TAG = re.compile(r"<(/?)([A-Za-z!?][\w-]{0,20})(?![\w-])[^<>]*>")
_BREAKS = ("br", "p", "div", "li", "tr", "table", "dt", "h1", "h2", "h3", "h4")
_PIECES = re.compile(r"[\n;|]|(?<=\D)[,.] |[,.] (?=\D)|(?<=\d) (?=[^\W\d]{1,30} ?[:=])")
_STATED = re.compile(r"(?:.*[:=])??\W*([^\W\d][^:=]{0,60}?) ?[:=] ?([^:=]+|[\d:T +Z.-]+)")
_COUNTED = re.compile(r"(?<![\w.,/-])(\d{1,3}(?:[ ,.']\d{3})+|\d{1,7}) ([^\W\d]+)")


def _without_tags(html_text: str) -> str:
    """A line for each row or paragraph, with tabs between cells.

    Not by `html.parser`, whose time grows with the square of the tags that are left open.
    """
    first, *rest = _TAG.split(html_text)
    pieces, in_cell = [first], False
    for closing, name, text in zip(rest[::3], map(str.lower, rest[1::3]), rest[2::3], strict=True):
        if closing:
            in_cell &= name not in ("td", "th", "table")
        elif name in ("td", "th", "dd"):
            pieces.append("\t")
            in_cell = name != "dd"
        elif name in _BREAKS and not (in_cell and name in ("p", "div")):
            pieces.append("\n")
        if text.strip() and (closing or name not in ("script", "style")):
            pieces.append(re.sub(r"\s+", " ", text) if in_cell else text)
    return html.unescape("".join(pieces))


def read_balloon(text: str) -> tuple[str, dict[str, str]]:
    """The text without markup, and its `name: value` pairs and tables."""
    if not text:
        return "", {}
    text = text[:_LONGEST_TEXT]
    if "<" in text or "&" in text:
        text = _without_tags(re.sub(r"&#\d{9,}", "", text))
    text = re.sub(r"[^\S\n\t]+", " ", text)
    rows = [
        [cell.strip() for cell in line.strip(" ").removeprefix("\t").split("\t")]
        for line in text.split("\n")
    ]
    rows = [row for row in rows if any(row)]
    stated: dict[str, str] = {}
    tabled = [row for row in rows if len(row) > 1]
    if _lies_across(tabled):
        stated |= zip(*tabled, strict=True)
    else:
        stated |= ((row[0].rstrip(" :="), row[1]) for row in tabled if row[0])
    for piece in _PIECES.split("\n".join(cell for row in rows for cell in row)):
        if pair := _STATED.fullmatch(piece.strip()[:200]):
            stated.setdefault(pair[1], pair[2].strip(" ."))
        else:
            for number, noun in _COUNTED.findall(piece):
                if plain(noun) in PEOPLE:
                    stated.setdefault(noun, number)
    return "\n".join(": ".join(row) for row in rows), stated


def _lies_across(rows: list[list[str]]) -> bool:
    """A row of names over a row of values, as opposed to a name and a value in each row."""
    if len(rows) != 2 or len(rows[0]) != len(rows[1]) or re.search(r"\d", "".join(rows[0])):
        return False
    return len(rows[0]) > 2 or plain(rows[0][1]) in PEOPLE or rows[1][0][:1].isdigit()
