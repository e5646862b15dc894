"""What each node hears right now. The newest word is passed from node to node, and not stored."""

import json
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

BULLETIN_FILE = "heard.json"
BULLETIN_KEPT_S = 60.0


class Bulletin(NamedTuple):
    node: int
    edition: tuple[str, int]
    """The run of the node, and a count within it."""
    made_s: float
    """By `time.monotonic` of the computer that has it. On the way it is an age."""
    phones: dict[str, bool] | None = None
    """Each sender on its access point, and whether that one has a message that is only held.
    `None` if the access point cannot be asked."""
    mesh_mac: str = ""
    signals_dbm: dict[str, float] | None = None
    """By the neighbour's `mesh_mac`. `None` if nothing is measured."""
    phones_dbm: dict[str, float] | None = None
    """The signal of each sender that has just been heard, where the access point measures it."""
    up_s: float | None = None
    """Since the run began."""
    namesakes: tuple[str, ...] = ()
    """The other runs with its number that it has heard of. Most are its own earlier ones."""
    signs: list[tuple[int, float]] | None = None
    """The `up_s` and the signal of each recent sign of life. `None` if it cannot hear them."""


class Bulletins:
    def __init__(self) -> None:
        self._newest: dict[str, Bulletin] = {}
        """By run, since two relays may have been given one number."""

    def post(self, new: Bulletin) -> None:
        oldest_s = time.monotonic() - BULLETIN_KEPT_S
        self._newest = {run: each for run, each in self._newest.items() if each.made_s > oldest_s}
        old = self._newest.get(new.edition[0])
        if old is None or new.edition > old.edition:
            self._newest[new.edition[0]] = new

    def runs_of(self, node: int) -> dict[str, Bulletin]:
        return {run: each for run, each in self._newest.items() if each.node == node}

    def editions(self) -> dict[str, tuple[str, int]]:
        return {run: each.edition for run, each in self._newest.items()}

    def to_send(self, editions: Mapping[str, Any]) -> list[Bulletin]:
        """With ages for times, those that a node with these editions lacks."""
        now_s, news = time.monotonic(), []
        for run, each in self._newest.items():
            lacking = run not in editions or editions[run][1] < each.edition[1]
            if lacking and now_s - each.made_s < BULLETIN_KEPT_S:
                news.append(each._replace(made_s=round(now_s - each.made_s, 3)))
        return news

    def take(self, sent: Iterable[Any]) -> None:
        for each in map(_from_row, sent):
            self.post(each._replace(made_s=time.monotonic() - each.made_s))

    def save(self, folder: Path) -> None:
        """For a flight on this computer to read."""
        draft = folder / f"{BULLETIN_FILE}.part"
        draft.write_text(json.dumps(sorted(self._newest.values(), key=lambda each: each.made_s)))
        draft.replace(folder / BULLETIN_FILE)


def saved_bulletins(folder: Path) -> dict[int, Bulletin]:
    """By node, the newest, if that is not too old."""
    try:
        found = list(map(_from_row, json.loads((folder / BULLETIN_FILE).read_text())))
    except (OSError, ValueError, TypeError, LookupError):
        return {}
    now_s = time.monotonic()
    return {each.node: each for each in found if 0 <= now_s - each.made_s < BULLETIN_KEPT_S}


def _from_row(row: Any) -> Bulletin:
    found = Bulletin(*row[: len(Bulletin._fields)])
    return found._replace(edition=(found.edition[0], found.edition[1]))
