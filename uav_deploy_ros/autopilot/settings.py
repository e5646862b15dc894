"""Writing parameters, a geofence and a way home, and reading them back. All of it blocks."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from mavsdk import MavsdkError
from mavsdk.plugins.geofence import Circle, FenceType, Geofence, GeofenceData, Point, Polygon
from mavsdk.plugins.mission_raw import MissionItem, MissionRaw
from mavsdk.plugins.param import Param

from uav_deploy_ros.autopilot import own_return
from uav_deploy_ros.autopilot.commands import Message
from uav_deploy_ros.model.autopilot import (
    FenceShape,
    ReadBack,
    Settings,
    Stored,
    StoreReturn,
)

_STEP_TRIES = 5
_RALLY_TYPE = 2
_BUSY_S = 1.5
"""PX4 refuses a transfer until it has given up the one before, which takes it 5 s."""


class _Unset(Exception):
    """The message says what was not set, and why."""


class SettingsWriter:
    """The parameter and mission protocols of one vehicle."""

    def __init__(self, system: Any, send: Callable[[Message], None]) -> None:
        self._param, self._geofence = Param(system), Geofence(system)
        self._mission, self._send = MissionRaw(system), send

    def store(self, request: StoreReturn) -> Stored:
        """Each step is tried once, as a newer way may be wanted by the time that it has failed."""
        try:
            for name, value in own_return.writes(request):
                if isinstance(value, own_return.InMissions):
                    value = value.of(_insist(name, partial(self._param.get_param_int, name), 1))
                if not isinstance(value, list):
                    write = getattr(self._param, f"set_param_{type(value).__name__}")
                    _insist(name, partial(write, name, value), 1)  # MAVSDK compares the echo.
                elif value:
                    self._write_mission(value)
                else:
                    self._clear(name)
        except _Unset as failure:
            return Stored(str(failure))
        return Stored()

    def _write_mission(self, wanted: list[own_return.Item]) -> None:
        items = [
            MissionItem(seq, frame, command, int(not seq), 1, stay_s, radius_m, 0, math.nan, *at, 0)
            for seq, (command, frame, stay_s, radius_m, *at) in enumerate(wanted)
        ]
        _insist(own_return.MISSION, partial(self._mission.upload_mission, items), 1)
        held = _insist(own_return.MISSION, self._mission.download_mission, 1)
        if len(held) != len(items) or not all(map(_is_item, items, held)):
            raise _Unset("the way home reads back other than it was written")

    def _clear(self, what: str) -> None:
        """MAVSDK cannot clear rally points, so both are cleared by message."""
        rally = what == own_return.RALLY_POINTS
        self._send(("MISSION_CLEAR_ALL", {"mission_type": _RALLY_TYPE * rally}))
        download = self._mission.download_rallypoints if rally else self._mission.download_mission
        if _insist(what, download, 1):
            raise _Unset(f"could not clear {what}")

    def write(self, settings: Settings) -> ReadBack:
        """The two protocols run side by side, and a lost message costs only its own step."""
        with ThreadPoolExecutor(1) as beside:
            fence = beside.submit(self._write_fence, settings.fence)
            try:
                parameters = tuple(self._write_parameters(settings))
                return ReadBack(Settings(parameters, fence.result()))
            except _Unset as failure:
                return ReadBack(None, str(failure))

    def _write_parameters(self, settings: Settings) -> Iterator[tuple[str, int | float]]:
        for name, value in settings.parameters:
            kind = type(value)
            write, read = (
                getattr(self._param, f"{v}_param_{kind.__name__}") for v in ("set", "get")
            )
            optional = name in settings.optional
            try:
                _insist(name, partial(write, name, value), 2 if optional else _STEP_TRIES)
                yield name, kind(_insist(name, partial(read, name)))
            except _Unset:
                if not optional:
                    raise

    def _write_fence(self, fence: tuple[FenceShape, ...]) -> tuple[FenceShape, ...]:
        _insist("the geofence", partial(self._geofence.upload_geofence, _to_data(fence)))
        return _from_data(_insist("the geofence", self._geofence.download_geofence))


def _insist(what: str, step: Callable[[], Any], tries: int = _STEP_TRIES) -> Any:
    try:
        return step()
    except MavsdkError as error:
        if tries > 1:
            time.sleep(0.0 if error.result.name == "TIMEOUT" else _BUSY_S)
            return _insist(what, step, tries - 1)
        result = error.result.name.lower().replace("_", " ")
        raise _Unset(f"could not set {what}: {result}") from error


def _is_item(ours: Any, its: Any) -> bool:
    near = abs(ours.x - its.x) + abs(ours.y - its.y) <= 2 and abs(ours.z - its.z) < 0.1
    same = near and abs(ours.param1 - its.param1) < 0.1
    return bool(ours.command == its.command and (same or ours.frame == own_return.NO_PLACE))


def _to_data(fence: tuple[FenceShape, ...]) -> Any:
    polygons, circles = [], []
    for shape in fence:
        kind = FenceType.INCLUSION if shape.inclusion else FenceType.EXCLUSION
        points = [Point(*point) for point in shape.points]
        if shape.radius_m:
            circles.append(Circle(points[0], shape.radius_m, kind))
        else:
            polygons.append(Polygon(points, kind))
    return GeofenceData(polygons, circles)


def _from_data(data: Any) -> tuple[FenceShape, ...]:
    def shape(item: Any, points: list[Any], radius_m: float) -> FenceShape:
        places = tuple((point.latitude_deg, point.longitude_deg) for point in points)
        return FenceShape(item.fence_type == FenceType.INCLUSION, places, radius_m)

    circles = [shape(circle, [circle.point], circle.radius) for circle in data.circles]
    return (*circles, *(shape(polygon, polygon.points, 0.0) for polygon in data.polygons))
