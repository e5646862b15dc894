"""A flight as values and arrays, read from its bag in one pass. Times are header stamps."""

import contextlib
import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from uav_deploy_ros.analysis.score import soundness
from uav_deploy_ros.analysis.score.clouds import RowReader, served_total
from uav_deploy_ros.analysis.score.record import Legacy
from uav_deploy_ros.analysis.score.tracks import Track, build_tracks, in_stamp_order
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.file.schema import FleetKeys, Mission
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats, Vector
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.model.swarm import Decision, Duty, Event, Phase
from uav_deploy_ros.recording.reader import Bag, open_bag
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.topics import Topic

UNIX_TIME_S = 1e8
"""Stamps beyond this are dates, and not time since a simulation began."""
STATUS_FIELDS = ("phase", "slot", "clients_served", "clients_total", "outcome")
_SWARM_TOPICS = (topics.MISSION, topics.STATUS, topics.ODOM)


@dataclass(frozen=True, eq=False)
class Flight:
    """Everything that the figures are made from. Each table's first column is its stamp."""

    path: Path
    metadata: dict[str, str]
    notes: tuple[str, ...]
    scenario: Scenario | None
    tracks: dict[int, Track]
    batteries: dict[int, Floats]
    """Stamp, fraction left, and electrical power in watts or NaN."""
    statuses: Floats
    """Stamp, then `STATUS_FIELDS`."""
    cells_served: Floats
    """Stamp, and the clients served so far by the aggregator's count."""
    duties: dict[int, list[tuple[float, Duty]]]
    """Each change of a UAV's duty in the roster."""
    events: tuple[Event, ...]
    decisions: tuple[Decision, ...]
    heard_s: Floats
    """The stamps of all telemetry, in order, which show when the recorder was running."""
    started_s: float = 0.0
    """The operator's Start, in a flight that waited for one."""
    pads_m: Mapping[int, Vector] = field(default_factory=dict)
    """As the last roster has them."""
    legacy: Legacy = field(default_factory=Legacy)

    def is_ferry_at(self, uav: int, times_s: Floats) -> Bools:
        changes = self.duties.get(uav, [])
        ferries = np.array([False, *(duty is Duty.FERRY for _, duty in changes)])
        return np.asarray(ferries[np.searchsorted([at_s for at_s, _ in changes], times_s, "right")])

    @cached_property
    def fleet(self) -> FleetKeys:
        return (self.scenario.mission if self.scenario else Mission.model_validate({})).fleet

    @property
    def performance(self) -> Performance:
        return self.scenario.performance if self.scenario else Performance()

    def status(self, name: str) -> Floats:
        return self.statuses[:, 1 + STATUS_FIELDS.index(name)]

    @cached_property
    def span_s(self) -> tuple[float, float]:
        """From Start, a simulation's zero or the first stamp, to `DONE` or else the last stamp."""
        stamps_s = np.concatenate([self.heard_s, self.statuses[:, 0]])
        if not len(stamps_s):
            return 0.0, 0.0
        done_s = self.statuses[self.status("phase") == Phase.DONE, 0]
        start_s = float(stamps_s.min())
        if start_s < UNIX_TIME_S and (self.status("phase") <= Phase.READY).any():
            start_s = 0.0  # Else the duration would depend on which node came up first.
        return self.started_s or start_s, float(done_s[0] if len(done_s) else stamps_s.max())

    @property
    def origin_s(self) -> float:
        """The stamp that reports call 0: Start, a simulation's own zero, or the first stamp."""
        return self.span_s[0] if self.span_s[0] > UNIX_TIME_S else self.started_s


def load_flight(path: Path) -> Flight:
    """Read a bag. Raises `InputError` if it cannot be read, or holds no swarm flight."""
    bag = open_bag(path)
    notes = list(bag.notes)
    gathered = _Gathered()
    routes = _routes(bag, gathered, notes)
    unreadable: Counter[str] = Counter()
    for name, log_s, data in bag.messages(routes):
        take, uav = routes[name]
        try:
            take(uav, log_s, data)
        except InputError:
            unreadable[name] += 1
    notes += [f"{name}: {count} messages cannot be decoded" for name, count in unreadable.items()]
    return gathered.flight(bag, notes)


_Take = Callable[[int, float, bytes], None]


def _routes(bag: Bag, gathered: "_Gathered", notes: list[str]) -> dict[str, tuple[_Take, int]]:
    routes, is_swarm = {}, False
    for name, found in bag.topics.items():
        topic, uav = topics.identify(name) or (None, 0)
        if topic not in gathered.takers or not found.count:
            continue
        if found.msgtype in (topic.msgtype, "unknown"):
            routes[name] = gathered.takers[topic], uav
            is_swarm |= topic in _SWARM_TOPICS
        else:
            notes.append(f"{name} was left out: it holds {found.msgtype}, not {topic.msgtype}")
    if not is_swarm:
        listed = [f"  {name} ({t.msgtype}, {t.count} messages)" for name, t in bag.topics.items()]
        lines = [
            f"{bag.path}: the bag opens, but it holds no swarm flight: nothing on /swarm/mission, "
            "/swarm/status or /uavN/odom. Name the bag of a flight. Its topics are:",
            *listed,
            *(f"note: {note}" for note in notes),
        ]
        raise InputError("\n".join(lines))
    return routes


class _Gathered:
    """Flat arrays of doubles, since an hour of messages as objects would take gigabytes."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[Topic[Any], int], array[float]] = defaultdict(lambda: array("d"))
        self._missions: dict[str, None] = {}
        self._duties: dict[int, list[tuple[float, Duty]]] = defaultdict(list)
        # Keyed by their bytes: a recorder that starts again is sent a latched history again.
        self._events: dict[bytes, Event] = {}
        self._decisions: dict[bytes, Decision] = {}
        self._states = RowReader(("in_air",))
        self._statuses = RowReader(STATUS_FIELDS)
        self._members = RowReader(("uav", "duty"))
        self._roster: list[tuple[Any, ...]] = []
        self._last_status, self._last = b"", dict[Topic[Any], bytes]()
        self.takers: dict[Topic[Any], _Take] = {
            topics.ODOM: self._odometry,
            topics.BATTERY: self._battery,
            topics.STATE: self._state,
            topics.STATUS: self._status,
            topics.CELLS: self._cells,
            topics.ROSTER: self._roster_changes,
            topics.MISSION: self._mission_text,
            topics.EVENTS: self._event,
            topics.DECISIONS: self._decision,
            **{topic: partial(self._keep, topic) for topic in (topics.ZONES, topics.PLACES)},
        }

    def _keep(self, topic: Topic[Any], _uav: int, _log_s: float, data: bytes) -> None:
        self._last[topic] = data

    def _odometry(self, uav: int, log_s: float, data: bytes) -> None:
        fix = topics.ODOM.decode(data)
        row = (log_s, fix.stamp_s, *fix.position_m, *fix.velocity_mps[:2], *fix.orientation[:2])
        self._numbers[topics.ODOM, uav].extend(row)

    def _battery(self, uav: int, log_s: float, data: bytes) -> None:
        battery = topics.BATTERY.decode(data)
        row = (log_s, battery.stamp_s, battery.fraction, battery.voltage_v * battery.discharge_a)
        self._numbers[topics.BATTERY, uav].extend(row)

    def _state(self, uav: int, log_s: float, data: bytes) -> None:
        stamp_s, rows = self._states.read(data)
        for row in rows[:1]:
            self._numbers[topics.STATE, uav].extend((log_s, stamp_s, *row))

    def _status(self, _uav: int, log_s: float, data: bytes) -> None:
        stamp_s, rows = self._statuses.read(data)
        self._last_status = data
        for row in rows[:1]:
            self._numbers[topics.STATUS, 0].extend((log_s, stamp_s, *row))

    def _cells(self, _uav: int, log_s: float, data: bytes) -> None:
        stamp_s, served = served_total(data)
        self._last[topics.CELLS] = data
        if served is not None:
            self._numbers[topics.CELLS, 0].extend((log_s, stamp_s, served))

    def _roster_changes(self, _uav: int, _log_s: float, data: bytes) -> None:
        stamp_s, rows = self._members.read(data)
        self._last[topics.ROSTER] = data
        if rows == self._roster:
            return
        self._roster = rows
        for uav, duty in rows:
            changes = self._duties[int(uav)]
            if duty in tuple(Duty) and (not changes or changes[-1][1] != duty):
                changes.append((stamp_s, Duty(duty)))

    def _mission_text(self, _uav: int, _log_s: float, data: bytes) -> None:
        self._missions[topics.MISSION.decode(data)] = None

    def _event(self, _uav: int, _log_s: float, data: bytes) -> None:
        self._events[data] = topics.EVENTS.decode(data)

    def _decision(self, _uav: int, _log_s: float, data: bytes) -> None:
        self._decisions[data] = topics.DECISIONS.decode(data)

    def _tables(self, topic: Topic[Any], columns: int) -> dict[int, Floats]:
        return {
            uav: in_stamp_order(np.array(values).reshape(-1, columns + 2), self._log_lead_s)
            for (kind, uav), values in sorted(self._numbers.items(), key=lambda item: item[0][1])
            if kind is topic
        }

    @cached_property
    def _log_lead_s(self) -> float:
        """How far log time is ahead of the stamps, for a topic whose own stamps are all zero."""
        for (kind, _), values in self._numbers.items():
            if kind is topics.ODOM and values[-8]:
                return values[-9] - values[-8]
        return 0.0

    def flight(self, bag: Bag, notes: list[str]) -> Flight:
        fixes, states = self._tables(topics.ODOM, 7), self._tables(topics.STATE, 1)
        no_status = np.zeros((0, 1 + len(STATUS_FIELDS)))
        statuses = self._tables(topics.STATUS, len(STATUS_FIELDS)).get(0, no_status)
        stamps_s = [table[:, 0] for table in (*fixes.values(), *states.values())]
        duties = {uav: sorted(changes) for uav, changes in self._duties.items()}
        lost_s = {
            uav: changes[-1][0] if changes and changes[-1][1] is Duty.LOST else math.inf
            for uav, changes in duties.items()
        }
        scenario = _scenario(next(reversed(self._missions), None), notes)
        tracks = build_tracks(fixes, states, lost_s, scenario)
        batteries = self._tables(topics.BATTERY, 2)
        recorded_s = [np.array(self._numbers[topics.ODOM, uav][1::9]) for uav in fixes]
        soundness.refuse_second_flight(bag.path, len(self._missions), *statuses.T[1:3])
        if mixed := soundness.mixed_telemetry(recorded_s, tracks.values()):
            notes.insert(0, mixed)
            tracks, batteries = {}, {}
        else:
            uavs = {*fixes, *states, *batteries, *(scenario.uavs if scenario else ())}
            notes += soundness.unplaced(uavs, tracks, batteries, states)
        started_s, legacy = 0.0, Legacy.of(self._last)
        with contextlib.suppress(InputError):  # A bag need not have one.
            started_s = float(np.nan_to_num(topics.STATUS.decode(self._last_status).origin_s))
        return Flight(
            path=bag.path,
            metadata=bag.metadata,
            notes=tuple(notes),
            scenario=scenario,
            tracks=tracks,
            batteries=batteries,
            statuses=statuses,
            cells_served=self._tables(topics.CELLS, 1).get(0, np.zeros((0, 2))),
            duties=duties,
            events=tuple(sorted(self._events.values(), key=lambda event: event.stamp_s)),
            decisions=tuple(sorted(self._decisions.values(), key=lambda made: made.stamp_s)),
            heard_s=np.unique(np.concatenate([[], *stamps_s])),
            started_s=started_s,
            pads_m={member.uav: member.pad_m for member in legacy.members},
            legacy=legacy,
        )


def _scenario(text: str | None, notes: list[str]) -> Scenario | None:
    effect = "so links are not scored and energy is by the default power model"
    if text is None:
        notes.append(f"the bag has no /swarm/mission, {effect}")
        return None
    try:
        scenario = scenario_from_text(text)
        kind_of(scenario.mission)  # A later release may have flown a kind that this one lacks.
        return scenario
    except ValueError as error:
        notes.append(f"the mission in the bag cannot be read, {effect}: {error}")
        return None
