"""The place that a link to a web map marks, which is seldom the centre of its view."""

import re
from urllib.parse import unquote_plus

_PAIR = r"([-+]?\d{1,3}(?:\.\d+)?), ?([-+]?\d{1,3}(?:\.\d+)?)(?![\d.]*[^\W_])"
_MARKS = (
    r".*!3d(-?[\d.]+)!4d(-?[\d.]+)",  # Google's pin, after those of earlier searches.
    rf"[?&](?:q|query|destination|daddr|coordinate|marker)=(?:loc: ?)?{_PAIR}",
    rf"/maps/(?:place|search)/{_PAIR}",
    r"[?&]mlat=(-?[\d.]+)&mlon=(-?[\d.]+)",
    rf"^https?://maps\.apple\.com/.*[?&]ll={_PAIR}",
    rf"^geo:(?!0,0\?){_PAIR}",
)


def parse_link(text: str) -> tuple[str, str] | None:
    """Latitude and longitude, if the text is a link. Raises ValueError if it marks no place."""
    if not re.match(r"geo:|https?://", text):
        return None
    for pattern in _MARKS:
        if mark := re.search(pattern, unquote_plus(text)):
            return mark[1], mark[2]
    raise ValueError(
        "has no pin in it: it is a short link, or gives only the centre of the view. Open it, "
        "and copy the place's coordinates"
    )
