"""The messages of a recorded flight, kept so that any moment of it can be shown at once."""

import contextlib
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from uav_deploy_ros.ground.view import LOGGED, SAMPLED, TRAIL_S, SwarmView
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import Event, Status
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.topics import Topic

_USED = (*SAMPLED, *LOGGED, topics.MISSION)
_TRAIL_STEP_S = 2.0
_DIAGNOSTICS_S = 15.0
"""Every node repeats its health within this time."""


@dataclass
class _Track:
    """Items in the order of their times."""

    times_s: list[float] = field(default_factory=list)
    items: list[Any] = field(default_factory=list)

    def add(self, time_s: float, item: Any) -> None:
        self.times_s.append(time_s)
        self.items.append(item)

    def span(self, after_s: float, until_s: float) -> range:
        return range(bisect_right(self.times_s, after_s), bisect_right(self.times_s, until_s))


def used_names(msgtypes: dict[str, str]) -> set[str]:
    """Those of a bag's topics, given with their types, that a timeline needs."""
    found = {name: topics.identify(name) for name in msgtypes}
    return {
        name
        for name, ours in found.items()
        if ours and ours[0] in _USED and ours[0].msgtype == msgtypes[name]
    }


class Timeline:
    """Times are the bag's log times. Most messages stay CDR bytes until they are shown."""

    def __init__(self, messages: Iterable[tuple[str, float, bytes]]) -> None:
        self.scenario: Scenario | None = None
        self.notes: list[str] = []
        self._raw: dict[tuple[Topic[Any], int], _Track] = defaultdict(_Track)
        self._events, self._progress = _Track(), _Track()
        tracks: dict[str, _Track] = {}
        for name, time_s, data in messages:
            if name not in tracks:
                ours = topics.identify(name)
                tracks[name] = self._raw[ours] if ours and ours[0] in _USED else _Track()
            tracks[name].add(time_s, data)
        if not any(topic is topics.STATE for topic, _ in self._raw):
            raise InputError(
                "it has no /uavN/state messages, so there is nothing to replay; "
                "try `uav-deploy report`, and record every topic next time"
            )
        self.start_s = min(track.times_s[0] for track in self._raw.values())
        if status := self._raw.get((topics.STATUS, 0)):
            # Before the planner's first word there is nothing to show.
            self.start_s = status.times_s[0]
        self.end_s = max(track.times_s[-1] for track in self._raw.values())
        self._read_mission()
        self._read_history()

    @property
    def events(self) -> list[tuple[float, Event]]:
        return list(zip(self._events.times_s, self._events.items, strict=True))

    def planner_silence_s(self, time_s: float) -> float:
        """Time since the last status; 0 before the first."""
        track = self._raw.get((topics.STATUS, 0), _Track())
        heard = track.span(-math.inf, time_s)
        return time_s - track.times_s[heard[-1]] if heard else 0.0

    def play(self, view: SwarmView, after_s: float, until_s: float) -> None:
        """Bring a view from one time to a later one, decoding only what will still show."""
        for topic, history in ((topics.EVENTS, self._events), (topics.STATUS, self._progress)):
            for index in history.span(after_s, until_s):
                view.feed(topic, 0, history.items[index])
        for (topic, uav), track in self._raw.items():
            for index in _still_showing(topic, track, after_s, until_s):
                with contextlib.suppress(InputError):  # The next message will replace it.
                    view.feed(topic, uav, topic.decode(track.items[index]))

    def _decoded(self, topic: Topic[Any]) -> Iterator[tuple[float, Any]]:
        track = self._raw.get((topic, 0), _Track())
        for time_s, data in zip(track.times_s, track.items, strict=True):
            try:
                yield time_s, topic.decode(data)
            except InputError:
                if (note := f"Some messages on {topic.name()} cannot be read.") not in self.notes:
                    self.notes.append(note)

    def _read_mission(self) -> None:
        try:
            self.scenario = scenario_from_text(next(self._decoded(topics.MISSION))[1])
        except StopIteration:
            self.notes.append("The bag has no /swarm/mission, so there is no map.")
        except InputError as error:
            self.notes.append(f"The bag's mission cannot be read, so there is no map: {error}")

    def _read_history(self) -> None:
        for time_s, event in self._decoded(topics.EVENTS):
            self._events.add(time_s, event)
        last: Status | None = None
        for time_s, status in self._decoded(topics.STATUS):
            if last is None or status.clients_served != last.clients_served:
                self._progress.add(time_s, last := status)


def _still_showing(topic: Topic[Any], track: _Track, after_s: float, until_s: float) -> list[int]:
    if topic is topics.DIAGNOSTICS:
        return list(track.span(max(after_s, until_s - _DIAGNOSTICS_S), until_s))
    newest = list(track.span(after_s, until_s)[-1:]) if topic in SAMPLED else []
    if topic is not topics.STATE:
        return newest
    recent = track.span(max(after_s, until_s - TRAIL_S), until_s)
    return list({track.times_s[i] // _TRAIL_STEP_S: i for i in recent}.values()) or newest
