"""How many people each entry stands for."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_deploy_ros.importers.account import in_yaml
from uav_deploy_ros.importers.numbers import EITHER, leading_number, parse_number
from uav_deploy_ros.importers.tables.entries import Places, plain_numbers
from uav_deploy_ros.importers.tables.vocabulary import PEOPLE, words_of
from uav_deploy_ros.importers.units import COUNTS
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.arrays import Floats

_NOUNS = PEOPLE | {"person", "client", "user"}


def read_counts(places: Places, fractions: bool) -> NDArray[Any]:
    """Whole numbers, or with `fractions` any from 0."""
    cells = places.cells.get("count")
    if cells is None:
        return np.ones(len(places.lines), dtype=np.int64)
    blank = [entry for entry, cell in enumerate(cells) if not cell.strip()]
    factor = next((COUNTS[word] for word in places.words("count") if word in COUNTS), 1.0)
    mark = places.mark if fractions or factor != 1 else _mark_of_whole_numbers(places)
    for entry in blank:
        cells[entry] = "0"
    counts = (_numbers(places, mark).clip(-1e12, 1e12) * factor).round(9)
    counts[blank] = 1
    if blank:
        places.notes.append(
            f"{places.locate(blank[0])}: no count, so 1 is taken ({len(blank):,} such in all)."
        )
    if factor != 1:
        places.notes.append(f"{places.path}: counts are multiplied by {factor:,.0f}, as it says.")
    whole = fractions | (counts % 1 == 0)
    places.require(
        "count", (counts >= 0) & whole, f"must be a {'whole ' * (not fractions)}number from 0"
    )
    within = counts.cumsum() <= limits.CLIENTS
    places.require("count", within, f"takes the total over the limit of {limits.CLIENTS:,}")
    return np.asarray(counts, np.float64 if fractions else np.int64)


def _mark_of_whole_numbers(places: Places) -> str | None:
    """Among whole numbers, 1.200 is twelve hundred, whatever mark the coordinates have."""
    if places.keys.decimal_mark or not re.search("[.,]", "".join(places.cells["count"])):
        return places.mark
    found = (re.search(r"\d[\d.,]*(e0)?(?<![.,])", cell) for cell in places.cells["count"])
    texts = [each[0] for each in found if each]
    marked = [text for text in texts if not text.isdigit()]
    marks = {text[-4] for text in marked if EITHER.fullmatch(text)}
    if len(marks) != 1 or not all(map(EITHER.fullmatch, marked)):
        return places.mark
    other = "." if marks == {","} else ","
    if places.mark == other:
        return other
    if len(marked) == len(texts) and places.mark:  # Every number may be written to 3 decimals.
        if marked[0].endswith("000"):
            places.guess(
                f"the count {quoted(marked[0])} is read as {marked[0][:-4]}",
                f'decimal_mark: "{places.mark}"',
            )
        return places.mark
    places.guess(f"the count {quoted(marked[0])} is read as thousands", f'decimal_mark: "{other}"')
    return other


def _numbers(places: Places, mark: str | None) -> Floats:
    plain = plain_numbers(places.cells["count"]) if mark != "," else None
    if plain is not None:
        return plain
    remarked: list[str] = []

    def parse(text: str) -> float:
        number, rest = leading_number(text)
        if re.match(r"(?i)[-/+x%]? ?\d|(to|or|k|thousand|million)\b|%", rest):
            raise ValueError("is not one number. Write it in digits alone")
        if rest and not _NOUNS.issuperset(words_of(rest)):
            remarked.append(text.strip())
        return parse_number(number, mark)

    counts = np.array(places.parse("count", parse))
    if remarked and "count" not in places.keys.columns:
        places.guess(
            f"of the count {quoted(remarked[0])}, only the first number is read "
            f"({len(remarked):,} such in all)",
            f"columns: {{count: {in_yaml(places.names['count'][0])}}}",
        )
    return counts
