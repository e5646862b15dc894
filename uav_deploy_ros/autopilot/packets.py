"""Our messages as pymavlink's, for the ways that do not lead through MAVSDK's plugins."""

import math
from typing import Any

from pymavlink.dialects.v20 import common as mav

from uav_deploy_ros.autopilot.commands import Message


def built(message: Message, system_id: int) -> Any:
    name, fields = message
    values = {key: math.nan if value is None else value for key, value in fields.items()}
    if name != "HEARTBEAT":
        values |= {"target_system": system_id, "target_component": mav.MAV_COMP_ID_AUTOPILOT1}
    return getattr(mav, f"MAVLink_{name.lower()}_message")(**values)


def packed(message: Message, system_id: int) -> bytes:
    """From the system and component that MAVSDK gives a ground station."""
    return bytes(built(message, system_id).pack(mav.MAVLink(None, 245, 190)))
