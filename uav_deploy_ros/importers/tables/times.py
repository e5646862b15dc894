"""When each fix of a track was made, in seconds."""

import re
import warnings
from datetime import datetime, timedelta, timezone
from functools import cache, partial

import numpy as np
from dateutil.parser import UnknownTimezoneWarning, parse

from uav_deploy_ros.importers.account import to_settle
from uav_deploy_ros.importers.numbers import tidy
from uav_deploy_ros.importers.tables.entries import Places
from uav_deploy_ros.importers.units import TIMES_S
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError

_DAY_S = 86400.0
_NO_DATE = datetime(1970, 1, 1, tzinfo=timezone.utc)
_EPOCHS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"))
"""No date of our times is this many seconds after 1970."""
_SPREADSHEET_DAYS = (36_000, 73_000)
_STAMP = re.compile(r".*:|20\d\d[01]\d[0-3]\d[T_ ]?[0-2]\d{5}Z?$")
"""As opposed to a number."""
_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d\d?)([./-])(\d\d?)\2\d")


def read_seconds(places: Places) -> Floats:
    """From numbers in any unit, from timestamps, or from a date and a time in two columns."""
    cells = places.cells
    if "time" not in cells:
        cells["time"], places.names["time"] = cells.pop("date"), places.names.pop("date")
    stamped = _STAMP.match(tidy(cells["time"][0]))
    seconds = _from_stamps(places, "time") if stamped else _from_numbers(places)
    if seconds.max() > 1.5 * _DAY_S:  # They have their dates in them.
        places.passed_over += places.names.pop("date", [])
    elif "date" in cells:
        cells["date"] = places.parse("date", _midnight)
        return seconds + _from_stamps(places, "date")
    elif stamped:
        return _over_midnight(places, seconds)
    return seconds


def _midnight(text: str) -> str:
    """A spreadsheet gives a date a time of its own, or writes it as a number of days."""
    if not (text := tidy(text)):
        raise ValueError("is empty")
    if re.fullmatch(r"[3-7]\d{4}(\.0+)?", text):
        return str(datetime(1899, 12, 30) + timedelta(float(text)))
    return re.sub(r"[ T]\d\d?:\d\d.*", "", text) + " 00:00"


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


def _from_stamps(places: Places, role: str) -> Floats:
    """The order of day and month matters only if the recording spans several dates."""
    dates = {found.groups() for found in map(_DAY_AND_MONTH.search, places.cells[role]) if found}
    day_first = places.keys.day_first
    if day_first is None:
        day_first = any(int(first) > 12 or mark == "." for first, mark, _ in dates)
        if len(dates) > 1 and not day_first and all(int(second) <= 12 for *_, second in dates):
            raise InputError(
                f"{places.path}: in {''.join(min(dates))}, either the day or the month could come "
                f"first. Write dates like 2025-03-01. {to_settle(places.path, 'day_first: true')}"
            )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnknownTimezoneWarning)  # It shifts all fixes alike.
        return np.array(places.parse(role, cache(partial(_timestamp_s, day_first))))


def _timestamp_s(day_first: bool, text: str) -> float:
    text = tidy(text)[:80].upper().replace("_", " ")
    try:
        if _STAMP.match(text):
            day_first &= bool(_DAY_AND_MONTH.search(text))  # Never in 2025-03-01.
            return float(parse(text, default=_NO_DATE, dayfirst=day_first).timestamp())
    except (ValueError, ArithmeticError):
        pass
    raise ValueError("is not a time. Write it like 2025-03-01T14:05:00Z, or in seconds")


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
