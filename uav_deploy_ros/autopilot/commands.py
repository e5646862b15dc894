"""Our commands as the fields of MAVLink messages."""

import math
from typing import Any

from uav_deploy_ros.model.autopilot import Command, Verb

Message = tuple[str, dict[str, Any]]
"""A message's name and fields. `None` stands for NaN, as in MAVSDK's JSON."""

NUMBERS = {
    Verb.ARM: 400,  # MAV_CMD_COMPONENT_ARM_DISARM
    Verb.DISARM: 400,
    Verb.HOLD: 176,  # MAV_CMD_DO_SET_MODE
    Verb.MISSION: 176,
    Verb.TAKEOFF: 22,  # MAV_CMD_NAV_TAKEOFF
    Verb.GOTO: 192,  # MAV_CMD_DO_REPOSITION
    Verb.BRAKE: 192,
    Verb.LAND: 21,  # MAV_CMD_NAV_LAND
    Verb.RETURN: 20,  # MAV_CMD_NAV_RETURN_TO_LAUNCH
    Verb.EXPLAIN: 401,  # MAV_CMD_RUN_PREARM_CHECKS
    Verb.SET_HOME: 179,  # MAV_CMD_DO_SET_HOME
}
_FIRST_PARAMETERS = {
    Verb.ARM: (1, 0),
    Verb.DISARM: (0, 0),
    Verb.HOLD: (1, 4, 3),
    Verb.MISSION: (1, 4, 4),
}
_SET_MESSAGE_INTERVAL, _REQUEST_MESSAGE = 511, 512
_NO_COORDINATE = 2**31 - 1

HEARTBEAT: Message = (
    "HEARTBEAT",
    {
        "type": 6,  # MAV_TYPE_GCS
        "autopilot": 8,  # MAV_AUTOPILOT_INVALID
        "base_mode": 0,
        "custom_mode": 0,
        "system_status": 4,  # MAV_STATE_ACTIVE
        "mavlink_version": 3,
    },
)


def encode(command: Command) -> Message:
    verb = command.verb
    if verb is Verb.SET_HOME:
        return _placed(command, 0.0, 0.0)
    if verb in (Verb.GOTO, Verb.BRAKE):
        # A reposition to nowhere is PX4's pause: it works out where it can stop. Without the
        # second parameter, MAV_DO_REPOSITION_FLAGS_CHANGE_MODE, PX4 refuses either.
        return _placed(command, command.speed_mps if verb is Verb.GOTO else -1.0, 1.0)
    if verb is Verb.TAKEOFF:
        return _long(NUMBERS[verb], *[math.nan] * 6, command.altitude_amsl_m)
    return _long(NUMBERS[verb], *_FIRST_PARAMETERS.get(verb, ()))


def request(message_id: int) -> Message:
    """Ask for a message once."""
    return _long(_REQUEST_MESSAGE, message_id, 0, 0, 0, 0, 0, 0)


def stream(message_id: int, rate_hz: float) -> Message:
    """Ask for a message at a rate in the vehicle's own time. Zero ends it."""
    return _long(_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate_hz if rate_hz else -1, 0, 0, 0, 0, 0)


def _long(number: int, *given: float) -> Message:
    values = [*given, *[math.nan] * (7 - len(given))]
    parameters = {f"param{i}": None if math.isnan(v) else float(v) for i, v in enumerate(values, 1)}
    return "COMMAND_LONG", {"command": number, "confirmation": 0, **parameters}


def _placed(command: Command, first: float, second: float) -> Message:
    """`COMMAND_LONG` would round the place to a metre or so."""
    somewhere = math.isfinite(command.latitude)
    return "COMMAND_INT", {
        "command": NUMBERS[command.verb],
        "frame": 0,  # MAV_FRAME_GLOBAL: above sea level
        "current": 0,
        "autocontinue": 0,
        "param1": first,
        "param2": second,
        "param3": 0.0,
        "param4": None,
        "x": round(command.latitude * 1e7) if somewhere else _NO_COORDINATE,
        "y": round(command.longitude * 1e7) if somewhere else _NO_COORDINATE,
        "z": command.altitude_amsl_m if somewhere else None,
    }
