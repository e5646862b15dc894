"""How much one phone may send, and how much a node takes."""

import time
from collections import OrderedDict
from collections.abc import Callable

TEXT_CHARACTERS = 1000
PLACE_CHARACTERS = 200
LONG_PLACE_CHARACTERS = 1000
"""Of an SOS, and of a place with a link in it, whose pin is at its end."""
PEOPLE_CHARACTERS = 100
ID_CHARACTERS = 128
MOST_PEOPLE = 9999
REQUEST_BYTES = 32768
"""Room for the longest form, whose every character takes 12 bytes."""
CONNECTIONS_PER_PHONE = 128
TEXT_BURST, TEXT_EVERY_S = 200, 5.0
SOS_BURST, SOS_EVERY_S = 50, 30.0
"""An SOS has an allowance of its own, which no number of texts uses up."""
STORED_TEXTS = 100_000
STORED_SOS = 20_000
REMEMBERED_PHONES = 4096


class Allowance:
    """A token bucket for each phone: a burst at once, and then one for each period."""

    def __init__(
        self, burst: int, every_s: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.every_s = every_s
        self._burst, self._clock = burst, clock
        self._whole_at_s: OrderedDict[str, float] = OrderedDict()

    def has_room(self, phone: str) -> bool:
        owed_s = self._whole_at_s.get(phone, 0.0) - self._clock()
        return owed_s <= (self._burst - 1) * self.every_s

    def spend(self, phone: str) -> None:
        since_s = max(self._whole_at_s.pop(phone, 0.0), self._clock())
        self._whole_at_s[phone] = since_s + self.every_s
        if len(self._whole_at_s) > REMEMBERED_PHONES:
            self._whole_at_s.popitem(last=False)
