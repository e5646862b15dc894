"""What a person has filled in, as a message. No side field can refuse an SOS."""

import re
import secrets
import unicodedata
from collections.abc import Mapping

from aiohttp import web

from uav_deploy_ros.relay import limits, records
from uav_deploy_ros.relay.records import Hearing, Record

_NO = ("", "0", "false", "no", "off")


class NotTaken(Exception):
    """`word` is the key of what the person is told."""

    def __init__(self, status: int, word: str) -> None:
        self.status, self.word = status, word


async def read_form(request: web.Request) -> dict[str, str]:
    try:
        fields = await request.post()
        # Encoding refuses half a surrogate pair, which no store or page could hold.
        return {
            name: value.encode().decode().replace("\r\n", "\n")
            for name, value in fields.items()
            if isinstance(value, str)
        }
    except web.HTTPRequestEntityTooLarge:
        raise NotTaken(413, "too_long") from None
    except (ValueError, LookupError, web.HTTPClientError):
        raise NotTaken(400, "empty") from None


def is_blank(form: Mapping[str, str]) -> bool:
    return not any(form.get(name, "").strip() for name in ("text", "place", "people"))


def is_sos(form: Mapping[str, str]) -> bool:
    return form.get("sos", "").strip().lower() not in _NO


def message_of(form: Mapping[str, str], sender: str, node: int, heard: Hearing) -> Record:
    id, text, place = (form.get(name, "") for name in ("id", "text", "place"))
    if is_sos(form):
        place = _cut(place, limits.LONG_PLACE_CHARACTERS)
    elif is_blank(form):
        raise NotTaken(400, "empty")
    elif len(place) > (limits.LONG_PLACE_CHARACTERS if "://" in place else limits.PLACE_CHARACTERS):
        raise NotTaken(413, "too_long")
    if len(text) > limits.TEXT_CHARACTERS or len(id) > limits.ID_CHARACTERS:
        raise NotTaken(413, "too_long")
    count, words = _people(_cut(form.get("people", "").strip(), limits.PEOPLE_CHARACTERS))
    id = id or secrets.token_urlsafe(12)
    return records.message(sender, node, id, text, is_sos(form), count, place, words, heard)


def _people(typed: str) -> tuple[int | None, str]:
    """The count, if just one number is given, and the words, if they say more than it."""
    plain = unicodedata.normalize("NFKC", typed)
    numbers = re.findall(r"\d+", plain)
    if len(numbers) != 1 or int(numbers[0]) > limits.MOST_PEOPLE:
        return None, typed
    return int(numbers[0]), "" if plain == numbers[0] else typed


def _cut(text: str, most: int) -> str:
    """The page's fields take no more than this, so only another program meets it."""
    return text if len(text) <= most else f"{text[: most - 1]}…"
