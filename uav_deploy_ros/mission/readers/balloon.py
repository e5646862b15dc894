"""What a description states, which is all that Google Earth has in place of properties."""

import contextlib
import re
from html.parser import HTMLParser

from uav_deploy_ros.mission.readers.vocabulary import PEOPLE, plain

_LONGEST_TEXT = 20_000
_BREAKS = ("br", "p", "div", "li", "tr", "table", "dt", "h1", "h2", "h3", "h4")
_PIECES = re.compile(r"[\n;|]|(?<=\D)[,.] |[,.] (?=\D)|(?<=\d) (?=[^\W\d]{1,30} ?[:=])")
_STATED = re.compile(r"(?:.*[:=])??\W*([^\W\d][^:=]{0,60}?) ?[:=] ?([^:=]+|[\d:T +Z.-]+)")
_COUNTED = re.compile(r"(?<![\w.,/-])(\d{1,3}(?:[ ,.']\d{3})+|\d{1,7}) ([^\W\d]+)")


class _Text(HTMLParser):
    """A line for each row or paragraph, with tabs between cells."""

    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self._in_cell = self._hidden = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._hidden = tag in ("script", "style")
        if tag in ("td", "th", "dd"):
            self.pieces.append("\t")
            self._in_cell = tag != "dd"
        elif tag in ("tr", "table") or (tag in _BREAKS and not (self._in_cell and tag in "p div")):
            self.pieces.append("\n")

    def handle_endtag(self, tag: str) -> None:
        self._hidden = False
        self._in_cell &= tag not in ("td", "th", "table")

    def handle_data(self, data: str) -> None:
        if not self._hidden and data.strip():
            self.pieces.append(re.sub(r"\s+", " ", data) if self._in_cell else data)


def read_balloon(text: str) -> tuple[str, dict[str, str]]:
    """The text without markup, and its `name: value` pairs and tables."""
    if not text:
        return "", {}
    text = text[:_LONGEST_TEXT]
    if "<" in text or "&" in text:
        parser = _Text()
        with contextlib.suppress(AssertionError):  # Its answer to a malformed declaration.
            parser.feed(text)
            parser.close()
        text = "".join(parser.pieces)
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
