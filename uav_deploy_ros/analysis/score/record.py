"""What a flight has done for its incident: who was served, what was searched, and its changes."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.mission.incident import AddedPlace, zones_of
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import CellCount, Member
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.cdr import TYPESTORE
from uav_deploy_ros.wire.topics import Topic

LASTING: tuple[Topic[Any], ...] = (topics.CELLS, topics.ZONES, topics.PLACES, topics.ROSTER)
"""The last message on each of these says it all."""


@dataclass(frozen=True, eq=False)
class Legacy:
    cells: tuple[CellCount, ...] = ()
    has_listened: bool = False
    """False for a release that kept no record of what was searched."""
    zones: dict[int, BaseGeometry] = field(default_factory=dict)
    places: tuple[AddedPlace, ...] = ()
    members: tuple[Member, ...] = ()

    @classmethod
    def of(cls, last: Mapping[Topic[Any], bytes]) -> "Legacy":
        rows: dict[Topic[Any], Any] = dict.fromkeys(LASTING, ())
        has_listened = False
        for topic in last.keys() & rows.keys():
            with contextlib.suppress(InputError):
                rows[topic] = topic.decode(last[topic]).rows
                if topic is topics.CELLS:
                    cloud: Any = TYPESTORE.deserialize_cdr(last[topic], topic.msgtype)
                    has_listened = any(each.name == "searched" for each in cloud.fields)
        zones = zones_of(rows[topics.ZONES])
        return cls(
            rows[topics.CELLS], has_listened, zones, rows[topics.PLACES], rows[topics.ROSTER]
        )

    @property
    def served(self) -> dict[int, int]:
        return {row.cell: row.served for row in self.cells if row.served}

    @property
    def searched(self) -> list[int]:
        return [row.cell for row in self.cells if row.searched]
