"""When each fix of a track was made, in seconds."""

import re
import warnings
from datetime import datetime, timedelta, timezone

import numpy as np

from uav_deploy_ros.importers.entries import Places
from uav_deploy_ros.importers.numbers import tidy
from uav_deploy_ros.importers.units import TIMES_S
from uav_deploy_ros.model.arrays import Floats

_DAY_S = 86400.0
_EPOCHS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"))
"""No date of our times is this many seconds after 1970."""
_SPREADSHEET_DAYS = (36_000, 73_000)
_PACKED_TIME = re.compile(r"(20\d\d)([01]\d)([0-3]\d)[T_ ]?([0-2]\d)([0-5]\d)([0-5]\d)(Z?)")
_DAY_OR_MONTH = re.compile(r"\d\d?[./-]\d\d?[./-]\d")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|UTC|[-+]\d\d:?\d\d)?", re.I)


def read_seconds(places: Places) -> Floats:
    """From numbers in any unit, from timestamps, or from a date and a time in two columns."""
    cells = places.cells
    if "time" not in cells:
        cells["time"], places.names["time"] = cells.pop("date"), places.names.pop("date")
    texts = [_PACKED_TIME.sub(r"\1-\2-\3 \4:\5:\6\7", tidy(cell)) for cell in cells["time"]]
    if ":" not in texts[0]:
        seconds = _from_numbers(places)
        if "date" in cells and seconds.max() <= _DAY_S:  # Seconds of the day.
            cells["date"] = [
                f"{_day(cell)} 00:00" if cell.strip() else "" for cell in cells["date"]
            ]
            return seconds + _from_dates(places, "date")
        places.names.pop("date", None)
        return seconds
    clock = bool(_CLOCK.fullmatch(texts[0]))
    if clock and "date" in cells:
        places.parse("date", _day)
        texts = [f"{_day(day)} {text}" for day, text in zip(cells["date"], texts, strict=True)]
    else:
        places.passed_over += places.names.pop("date", [])
    cells["time"] = texts
    seconds = _from_dates(places, "time")
    return _over_midnight(places, seconds) if clock and "date" not in cells else seconds


def _day(text: str) -> str:
    """A spreadsheet gives a date the time 00:00, or writes it as a number of days."""
    if not text.strip():
        raise ValueError("is empty")
    if re.fullmatch(r"[3-7]\d{4}(\.0+)?", text := text.strip()):
        return f"{datetime(1899, 12, 30) + timedelta(float(text)):%Y-%m-%d}"
    return re.sub(r"[ T]\d\d?:\d\d.*", "", tidy(text))


def _from_numbers(places: Places) -> Floats:
    unit = places.unit_of("time", "time", TIMES_S)
    values = places.numbers("time", TIMES_S, unit)
    if unit is None:
        unit = next((name for least, name in _EPOCHS if np.median(values) > least), None)
        steps = np.diff(np.unique(values))
        dated = _SPREADSHEET_DAYS[0] < values.min() and values.max() < _SPREADSHEET_DAYS[1]
        if dated and len(steps) and np.median(steps) < 0.04:
            unit = "days"
        if unit:
            places.guess(f"times are read as {unit}, by their size", f"units: {{time: {unit}}}")
            return values * TIMES_S[unit]
    return values


def _from_dates(places: Places, role: str) -> Floats:
    """01/02 is read in the order that keeps the recording shortest."""
    stated = places.keys.day_first
    either = stated is None and any(map(_DAY_OR_MONTH.match, places.cells[role]))

    def read(day_first: bool) -> Floats:
        return np.array(places.parse(role, lambda text: _timestamp_s(text, day_first)))

    readings = {first: read(first) for first in ((True, False) if either else (bool(stated),))}
    spans_s = {first: float(np.ptp(seconds)) for first, seconds in readings.items()}
    first = min(spans_s, key=spans_s.__getitem__)
    if len(set(spans_s.values())) > 1:
        places.guess(
            f"dates are read with the {'day' if first else 'month'} first",
            f"day_first: {str(first).lower()}",
        )
    return readings[first]


def _timestamp_s(text: str, day_first: bool) -> float:
    text = f"1970-01-01 {text}" if _CLOCK.fullmatch(text) else text
    try:
        if ":" not in text:
            raise ValueError(text)
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            from dateutil import parser

            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # An unknown zone shifts all fixes alike.
                moment = parser.parse(
                    text[:80].upper(),
                    default=datetime(1970, 1, 1),
                    dayfirst=day_first and bool(_DAY_OR_MONTH.match(text)),
                )
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
    except (ValueError, ArithmeticError):
        raise ValueError(
            "is not a time. Write it like 2025-03-01T14:05:00Z, or in seconds"
        ) from None


def _over_midnight(places: Places, seconds: Floats) -> Floats:
    """Times of day with no date. The recording starts after its longest pause."""
    ordered_s = np.unique(seconds)
    gaps_s = np.diff(ordered_s, append=ordered_s[-1])
    went_back = (np.diff(seconds) < -_DAY_S / 2).any()
    if gaps_s.max() <= _DAY_S * (0.5 if went_back else 0.75):
        return seconds
    places.notes.append(
        f"{places.path}: the times have no date, and are read as running over midnight. "
        "A column named date would leave no doubt."
    )
    return np.where(seconds <= ordered_s[gaps_s.argmax()], seconds + _DAY_S, seconds)
