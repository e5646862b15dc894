"""The file in which a bridge keeps its memory for the next."""

import contextlib
import json
import os
from dataclasses import astuple
from pathlib import Path

from uav_deploy_ros.flight.vehicle.memory import Memory, Recall
from uav_deploy_ros.model.vehicle import Action, Control, Mode, Order

FORMAT_VERSION = 1
_SIZE = 256


def load_memory(path: Path) -> Memory | None:
    """`None` if there is none to be trusted. A vehicle in the air is then left to its pilot."""
    try:
        kept = json.loads(path.read_bytes())
        if kept["format_version"] != FORMAT_VERSION:
            return None
        order = Order(kept["order"][0], Action(kept["order"][1])) if kept["order"] else None
        recall = Recall(Mode(owed[0]), *owed[1:]) if (owed := kept.get("recall")) else None
        error_m = float(kept.get("altitude_error_m", 0.0))
        return Memory(Control(kept["control"]), order, error_m, recall)
    except (OSError, ValueError, LookupError, TypeError):
        return None


def save_memory(path: Path, memory: Memory | None) -> None:
    """One small write in place, which a kill cannot cut short and a full disk does not refuse."""
    kept: dict[str, object] | None = None
    if memory:
        order = (memory.order.stamp_s, memory.order.action) if memory.order else None
        kept = {"format_version": FORMAT_VERSION, "control": memory.control, "order": order}
        kept["altitude_error_m"] = memory.altitude_error_m
        kept["recall"] = memory.recall and astuple(memory.recall)
    try:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
            file.write(json.dumps(kept).ljust(_SIZE).encode())
    except OSError:
        # The flight goes on, but the next bridge must not believe an older memory.
        with contextlib.suppress(OSError):
            path.unlink()
