"""What one or more flights over a site add up to."""

import contextlib
import math
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.analysis.earlier import other_site
from uav_deploy_ros.analysis.report.files import flight_name
from uav_deploy_ros.analysis.score.flight import Flight, load_flight
from uav_deploy_ros.analysis.score.summary import Summary, summarise
from uav_deploy_ros.mission.incident import AddedPlace
from uav_deploy_ros.mission.places import Peopled, peopled
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.swarm import CellCount
from uav_deploy_ros.model.vehicle import ON_PAD_M
from uav_deploy_ros.relay.conversation import Conversation
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.storage.journal import JOURNAL_FILE
from uav_deploy_ros.relay.storage.rows import STORE_FILE
from uav_deploy_ros.relay.store import Store


@dataclass(frozen=True)
class PastRun:
    name: str
    flight: Flight
    scenario: Scenario
    summary: Summary


@dataclass(frozen=True)
class LeftUav:
    uav: int
    run: str
    what: str
    east_m: float
    north_m: float


@dataclass
class Shift:
    """A resumed run counts all that came before it, so of each cell the most is taken."""

    runs: list[PastRun]
    """The oldest first."""
    lacks: list[str] = field(default_factory=list)
    """What the runs cannot tell."""
    talks: list[Conversation] | None = None
    """`None` if no inbox was read."""

    @classmethod
    def of(cls, paths: Sequence[Path]) -> "Shift":
        runs = [_run(path) for path in dict.fromkeys(paths)]
        runs.sort(key=lambda run: run.flight.metadata.get("recorded_at", ""))
        for run in runs[1:]:
            if why := other_site(run.scenario, runs[0].scenario):
                raise InputError(f"{run.name} is of another site than {runs[0].name}: {why}")
        if len({run.scenario.mission.clients.are_simulated for run in runs}) > 1:
            raise InputError("some of these runs had real clients, and some simulated ones")
        shift = cls(runs, [line for run in runs for line in _lacks(run)])
        shift._read_inboxes()
        return shift

    @property
    def scenario(self) -> Scenario:
        """The last that has names for its places, or else the last."""
        scenarios = [run.scenario for run in reversed(self.runs)]
        return next((each for each in scenarios if each.mission.clients.places), scenarios[0])

    @property
    def zones(self) -> dict[int, BaseGeometry]:
        return self.runs[-1].flight.legacy.zones

    @property
    def searched(self) -> dict[int, float]:
        """The seconds for which each searched cell was listened to."""
        rows = sorted((row for row in self._cells() if row.searched), key=lambda r: r.listened_s)
        return {row.cell: row.listened_s for row in rows}

    @property
    def has_listened(self) -> bool:
        return any(run.summary["searched_fraction"] is not None for run in self.runs)

    @property
    def places(self) -> list[Peopled]:
        added: dict[object, AddedPlace] = {
            (place.name, place.position_m): place
            for run in self.runs
            for place in run.flight.legacy.places
        }
        last = self.runs[-1].flight.legacy.cells
        waiting = {row.cell: row.count for row in last if row.count > 0}
        return peopled(self.scenario, list(added.values()), self._most("served"), waiting)

    @property
    def unanswered_signs(self) -> list[int]:
        """Cells over which a phone was heard, with nobody served there or next to it."""
        site, served = self.scenario.site, self._most("served")
        near = site.grid.in_view(served)
        return sorted(cell for cell in self._most("signs") if cell not in near)

    @property
    def left_uavs(self) -> Iterator[LeftUav]:
        for index, run in enumerate(self.runs):
            later = self.runs[index + 1 :]
            pads_m = {member.uav: member.pad_m for member in run.flight.legacy.members}
            for row in run.summary["per_uav"]:
                uav, end = row["uav"], row["end"]
                if (track := run.flight.tracks.get(uav)) is None or end == "grounded":
                    continue
                east_m, north_m, _ = track.positions_m[-1].tolist()
                pad_m = pads_m.get(uav, track.positions_m[0])
                at_base = math.hypot(east_m, north_m) <= _pads_reach_m(run.scenario)
                on_pad = math.dist((east_m, north_m), pad_m[:2]) < ON_PAD_M and at_base
                again = next((each.name for each in later if uav in each.flight.tracks), "")
                if (end == "landed" and on_pad) or (end == "airborne" and again):
                    continue
                what = _ENDS[end] + f". A UAV {uav} was heard again in {again}" * bool(again)
                yield LeftUav(uav, run.name, what, east_m, north_m)

    def _cells(self) -> Iterator[CellCount]:
        return (row for run in self.runs for row in run.flight.legacy.cells)

    def _most(self, column: str) -> dict[int, int]:
        most: Counter[int] = Counter()
        for row in self._cells():
            most[row.cell] = max(most[row.cell], getattr(row, column))
        return dict(+most)

    def _read_inboxes(self) -> None:
        """Together, as a later store has the earlier's messages, and what has become of them."""
        folders = {_inbox_folder(run): run.name for run in self.runs}
        talks: dict[str, Conversation] = {}
        closed: set[str] = set()
        for folder, name in folders.items():
            try:
                inbox = folder and _copy_of_inbox(folder)
            except (OSError, InputError, RunError) as error:
                self.lacks.append(
                    f"{name}: its inbox cannot be read, so an SOS may be missing: {error}"
                )
                continue
            if inbox:
                closed |= {message.key for message in inbox.messages.values() if message.closed}
                for sender, talk in inbox.conversations.items():
                    before = talks.get(sender, talk).messages
                    talk.messages[:0] = [m for m in before if m.key not in inbox.messages]
                talks |= inbox.conversations
                self.talks = list(talks.values())
        for message in (message for talk in talks.values() for message in talk.messages):
            message.closed = message.key in closed


_ENDS = {
    "landed": "Landed away from the base's pads",
    "lost": "Lost. This is where it was last heard",
    "airborne": "In the air when it was last heard, here. It may have returned by itself",
}


def _pads_reach_m(scenario: Scenario) -> float:
    return 2 * max(math.hypot(*pad_m) for pad_m in scenario.pads_m) + 30


def _run(path: Path) -> PastRun:
    flight = load_flight(path)
    if flight.scenario is None:
        raise InputError(f"{path}: its bag holds no mission that can be read, and so no site")
    return PastRun(flight_name(flight.path), flight, flight.scenario, summarise(flight))


def _lacks(run: PastRun) -> Iterator[str]:
    keys, name = run.scenario.mission.clients, run.name
    if not run.flight.legacy.cells:
        yield f"{name}: it has no count of who was served where."
    elif not run.flight.legacy.has_listened:
        yield (
            f"{name}: an earlier release flew it, which kept no record of the ground that was "
            "searched, and no names of places. None of its ground counts as searched."
        )
    if keys.left_out and not keys.places:
        yield f"{name}: {keys.left_out:,} listed people were in no cell, and were not flown to."
    yield from (f"{name}: {note}." for note in run.flight.notes)


def _inbox_folder(run: PastRun) -> Path | None:
    keys, path = run.scenario.mission.clients, run.flight.path
    if keys.source != "phones":
        return None
    folder = (path if path.is_dir() else path.parent).parent
    return Path(keys.relay).expanduser() if keys.relay else folder / "relay" / "0"


def _copy_of_inbox(folder: Path) -> Inbox:
    """Opening a store of an earlier release would convert it."""
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copyfile(folder / STORE_FILE, Path(scratch, STORE_FILE))
        for part in (*folder.glob(f"{STORE_FILE}-wal"), *folder.glob(JOURNAL_FILE)):
            shutil.copyfile(part, Path(scratch, part.name))
        with contextlib.closing(Store(Path(scratch))) as store:
            inbox = Inbox(store)
            inbox.refresh()
    return inbox
