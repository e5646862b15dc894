"""MAVLink's parameter protocol and its mission protocol."""

import math
import struct
from typing import Any

import shapely
from pymavlink.dialects.v20 import common as mav

from uav_deploy_ros.autopilot.own_return import Item
from uav_deploy_ros.model.firmware import FENCE_VERTICES
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.simulation.autopilot.fence import Corners, Fence
from uav_deploy_ros.simulation.autopilot.mission import StoredMission
from uav_deploy_ros.simulation.vehicle import Vehicle

_FENCE, _MISSION = mav.MAV_MISSION_TYPE_FENCE, mav.MAV_MISSION_TYPE_MISSION
_MISSION_ITEMS = 500
_INCLUSION = mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
_EXCLUSION = mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
_ASKS_AGAIN_S, _GIVES_UP_S = 0.25, 5.0
_CIRCLES = {
    mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION: _INCLUSION,
    mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION: _EXCLUSION,
}


def answer_parameter(vehicle: Vehicle, message: Any) -> list[Any]:
    """The replies to a `PARAM_*` message. PX4 sends an integer's bytes in the float field."""
    names = list(vehicle.parameters)
    match message.get_type():
        case "PARAM_REQUEST_LIST":
            asked = names
        case "PARAM_REQUEST_READ" if message.param_index >= 0:
            asked = names[message.param_index : message.param_index + 1]
        case "PARAM_REQUEST_READ" if message.param_id in names:
            asked = [message.param_id]
        case "PARAM_SET":
            value = message.param_value
            if message.param_type == mav.MAV_PARAM_TYPE_INT32:
                (value,) = struct.unpack("<i", struct.pack("<f", value))
            asked = [message.param_id] if vehicle.set_parameter(message.param_id, value) else []
        case _:
            asked = []
    replies = []
    for name in asked:
        value, kind = vehicle.parameters[name], mav.MAV_PARAM_TYPE_REAL32
        if isinstance(value, int):
            (value,), kind = struct.unpack("<f", struct.pack("<i", value)), mav.MAV_PARAM_TYPE_INT32
        replies.append(
            mav.MAVLink_param_value_message(
                name.encode(), value, kind, len(names), names.index(name)
            )
        )
    return replies


class ItemStore:
    """Takes and gives back fences, missions and rally points."""

    def __init__(self, vehicle: Vehicle, frame: MapFrame) -> None:
        self._vehicle = vehicle
        self._frame = frame
        self._stored: dict[int, list[Any]] = {}
        self._arriving: list[Any] = []
        self._expected, self._kind = 0, _FENCE
        self._sender = (0, 0)
        self._asked_s = self._answered_s = -math.inf

    def remind(self) -> list[Any]:
        """Ask again for an item that has not come, as PX4 does until it gives the upload up."""
        now_s = self._vehicle.time_s
        missing = len(self._arriving) < self._expected and now_s < self._answered_s + _GIVES_UP_S
        return self._ask() if missing and now_s >= self._asked_s + _ASKS_AGAIN_S else []

    def answer(self, message: Any) -> list[Any]:
        """The replies to a `MISSION_*` message."""
        sender = message.get_srcSystem(), message.get_srcComponent()
        kind = getattr(message, "mission_type", _MISSION)
        stored = self._stored.get(kind, [])
        match message.get_type():
            case "MISSION_REQUEST_LIST":
                return [mav.MAVLink_mission_count_message(*sender, len(stored), kind)]
            case "MISSION_REQUEST_INT" if message.seq < len(stored):
                item = stored[message.seq]
                item.target_system, item.target_component = sender
                return [item]
            case "MISSION_COUNT" if message.count > self._room(kind):
                return [mav.MAVLink_mission_ack_message(*sender, mav.MAV_MISSION_NO_SPACE, kind)]
            case "MISSION_COUNT" | "MISSION_CLEAR_ALL":
                self._arriving, self._expected, self._kind = [], getattr(message, "count", 0), kind
            case "MISSION_ITEM_INT" if kind == self._kind and message.seq < self._expected:
                if message.seq == len(self._arriving):
                    self._arriving.append(message)
            case _:
                return []
        self._sender, self._answered_s = sender, self._vehicle.time_s
        if len(self._arriving) < self._expected:
            return self._ask()
        result = self._adopt_fence(self._arriving) if kind == _FENCE else mav.MAV_MISSION_ACCEPTED
        if result == mav.MAV_MISSION_ACCEPTED:
            self._stored[kind] = list(self._arriving)
        if kind == _MISSION:
            self._adopt_mission(self._arriving)
        return [mav.MAVLink_mission_ack_message(*sender, result, kind)]

    def _room(self, kind: int) -> int:
        fence = FENCE_VERTICES + (not self._vehicle.firmware.flags_warnings)
        return fence if kind == _FENCE else _MISSION_ITEMS

    def _ask(self) -> list[Any]:
        self._asked_s, seq = self._vehicle.time_s, len(self._arriving)
        return [mav.MAVLink_mission_request_int_message(*self._sender, seq, self._kind)]

    def _adopt_mission(self, items: list[Any]) -> None:
        read = (Item(i.command, i.frame, i.param1, i.param2, i.x, i.y, i.z) for i in items)
        self._vehicle.set_mission(StoredMission.of(read, self._frame))

    def _adopt_fence(self, items: list[Any]) -> int:
        polygons: dict[int, list[Corners]] = {_INCLUSION: [], _EXCLUSION: []}
        first = 0
        while first < len(items):
            item = items[first]
            command, count = item.command, item.param1
            if command in _CIRCLES and 0 < item.param1 < math.inf:
                centre = shapely.Point(self._frame.project(item.x / 1e7, item.y / 1e7)[0])
                polygons[_CIRCLES[command]].append(centre.buffer(item.param1, 64).exterior.coords)
                first += 1
                continue
            if command not in polygons or not 3 <= count <= len(items) - first:
                return int(mav.MAV_MISSION_UNSUPPORTED)
            corners = items[first : first + int(count)]
            ring_m = self._frame.project([c.x / 1e7 for c in corners], [c.y / 1e7 for c in corners])
            polygons[command].append(ring_m.tolist())
            first += len(corners)
        self._vehicle.set_fence(Fence.of(polygons[_INCLUSION], polygons[_EXCLUSION]))
        return int(mav.MAV_MISSION_ACCEPTED)
