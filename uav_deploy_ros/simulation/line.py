"""One direction of a link that loses and delays what it carries."""

import random
from collections import deque
from dataclasses import dataclass
from typing import Generic, TypeVar

from uav_deploy_ros.simulation.drills import FaultChange

Item = TypeVar("Item")
OUT_OF_REACH = "out_of_reach"
"""The fault of a vehicle that is where its world gives it no command link."""
DEAFEN = ("crash", OUT_OF_REACH, "link_loss", "uplink_loss")
SILENCE = ("crash", OUT_OF_REACH, "link_loss", "downlink_loss")
"""The faults that cut the link towards a vehicle, and from it."""


@dataclass(frozen=True)
class Impairment:
    loss: float = 0.0
    delay_s: float = 0.0

    @classmethod
    def after(cls, change: FaultChange) -> "Impairment":
        """What a `bad_link` fault leaves as it begins or ends."""
        fault = change.fault
        return cls(fault.loss or 0.0, fault.delay_s or 0.0) if change.begins else cls()


class Line(Generic[Item]):
    """Items keep their order, as on a telemetry radio. The same seed loses the same ones."""

    def __init__(self, seed: str) -> None:
        self._random = random.Random(seed)
        self._under_way: deque[tuple[float, Item]] = deque()

    def carry(self, items: list[Item], now_s: float, impairment: Impairment) -> list[Item]:
        """Send these, and give all that arrive by now."""
        if not (impairment.loss or impairment.delay_s or self._under_way):
            return items
        due_s = now_s + impairment.delay_s
        self._under_way += [
            (due_s, item) for item in items if self._random.random() >= impairment.loss
        ]
        arrived = []
        while self._under_way and self._under_way[0][0] <= now_s + 1e-6:
            arrived.append(self._under_way.popleft()[1])
        return arrived
