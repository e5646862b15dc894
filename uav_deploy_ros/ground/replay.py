"""A recorded flight as a source for the page. It has no way to any swarm."""

import math
import time
from collections.abc import Callable, Sequence

from aiohttp import web
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from uav_deploy_ros.ground.commands import Answer, OperatorCommand
from uav_deploy_ros.ground.server import command_routes, reply
from uav_deploy_ros.ground.state import Json, event_json, snapshot
from uav_deploy_ros.ground.timeline import Timeline
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.swarm import Level

MAX_SPEED = 1000.0
SILENT_AFTER_S = 5.0
_AT_ONCE_S, _SHOWS_WITHIN_S = 2.0, 4.0
_MILESTONES = ("command", "fault", "end", "urgent")


class Wish(BaseModel):
    """The body of `POST /api/replay`. What is left out stays as it is."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)
    playing: bool | None = None
    speed: float | None = Field(None, gt=0, le=MAX_SPEED)
    time_s: float | None = None


class Replay:
    """Starts paused at the beginning. `losses` says what the bag's reader could not recover."""

    def __init__(
        self,
        timeline: Timeline,
        losses: Sequence[str] = (),
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.time_s, self.speed, self.playing = timeline.start_s, 1.0, False
        self._timeline, self._clock = timeline, clock
        self._losses = [*losses, *timeline.notes]
        self._view, self._shown_s = SwarmView(timeline.scenario), -math.inf
        self._wall_s = clock()
        self._marks = _marks(timeline)

    def control(self, wish: Wish) -> None:
        self._run_clock()
        start_s, end_s = self._timeline.start_s, self._timeline.end_s
        if wish.time_s is not None:
            self.time_s = min(max(wish.time_s, start_s), end_s)
        elif wish.playing and self.time_s >= end_s:
            self.time_s = start_s
        self.speed = wish.speed or self.speed
        self.playing = self.playing if wish.playing is None else wish.playing

    def advance(self) -> None:
        self._run_clock()
        if self.time_s < self._shown_s:
            self._view, self._shown_s = SwarmView(self._timeline.scenario), -math.inf
        self._timeline.play(self._view, self._shown_s, self.time_s)
        self._shown_s = self.time_s

    def state(self) -> Json:
        stale = self._timeline.planner_silence_s(self.time_s) > SILENT_AFTER_S
        state = snapshot(self._view, stale)
        for holder in (state, *state["uavs"]):
            holder["offers"] = []
        # What an event leads to may take seconds to show, so it stands as an alert meanwhile.
        shown = {alert["text"] for alert in state["alerts"]}
        state["alerts"] += [
            {"level": mark["level"], "text": _named(mark), "uav": mark["uav"]}
            for mark in self._marks
            if mark["level"] != "info" and 0 <= self.time_s - mark["at_s"] < _SHOWS_WITHIN_S
            if mark["text"] not in shown
        ]
        return {**state, "replay": self._position(), "marks": self._marks}

    def routes(self) -> list[web.RouteDef]:
        return [web.post("/api/replay", self._post), *command_routes(_refuse)]

    def _position(self) -> Json:
        return {
            "playing": self.playing,
            "speed": self.speed,
            "time_s": self.time_s,
            "start_s": self._timeline.start_s,
            "end_s": self._timeline.end_s,
            "losses": self._losses,
        }

    def _run_clock(self) -> None:
        before_s, self._wall_s = self._wall_s, self._clock()
        if self.playing:
            end_s = self._timeline.end_s
            self.time_s = min(self.time_s + (self._wall_s - before_s) * self.speed, end_s)
            self.playing = self.time_s < end_s

    async def _post(self, request: web.Request) -> web.Response:
        try:
            self.control(Wish.model_validate_json(await request.read()))
        except ValidationError as error:
            first = error.errors()[0]
            place = first["loc"][0] if first["loc"] else "the body"
            return reply(Answer(False, f"{place}: {first['msg']}"), 400)
        return web.json_response(self._position())


def _marks(timeline: Timeline) -> list[Json]:
    """The events worth jumping to. A stop that follows one at once is only its consequence."""
    marks: list[Json] = []
    for time_s, event in timeline.events:
        if event.kind == "stop" and marks and time_s - marks[-1]["at_s"] < _AT_ONCE_S:
            continue
        if event.kind in _MILESTONES or event.level is not Level.INFO:
            marks.append({**event_json(event), "at_s": max(time_s, timeline.start_s)})
    return marks


def _named(mark: Json) -> str:
    named = not mark["uav"] or f"UAV {mark['uav']}" in mark["text"]
    return str(mark["text"]) if named else f"UAV {mark['uav']}: {mark['text']}"


async def _refuse(_command: OperatorCommand) -> web.Response:
    return reply(Answer(False, "this is a replay, which can send no command"), 403)
