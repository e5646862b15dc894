"""What TAK is told: a marker for each UAV and each group of clients."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Iterable
from dataclasses import dataclass

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.swarm import CellCount
from uav_deploy_ros.model.vehicle import VehicleState
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.responders.tak.cot import cot_event
from uav_deploy_ros.responders.tak.sender import RESEND_MARKER_S

UAV_TYPE = "a-f-A-M-H-Q"
"""A rotary drone. TAK has that icon only among the military types."""
CLIENTS_TYPE = "a-n-G"
_STALE_S = {UAV_TYPE: 30, CLIENTS_TYPE: 120}


@dataclass(frozen=True)
class Marker:
    key: str
    cot_type: str
    callsign: str
    position_m: Vector
    """With a height of NaN, TAK puts it on the ground."""
    error_m: float
    remarks: str = ""
    velocity_mps: Vector | None = None


def uav_marker(uav: int, state: VehicleState) -> Marker:
    battery = f", battery {state.battery_fraction:.0%}" * math.isfinite(state.battery_fraction)
    where = f"{state.position_m[2]:.0f} m above its base" if state.in_air else "on the ground"
    return Marker(
        f"uav{uav}",
        UAV_TYPE,
        f"UAV {uav}",
        state.position_m,
        5.0,
        where + battery,
        state.velocity_mps,
    )


def client_markers(cells: Iterable[CellCount], radius_m: float) -> list[Marker]:
    """Where people wait or were served. It is by cell, and names nobody."""
    return [
        Marker(
            f"cell{row.cell}",
            CLIENTS_TYPE,
            f"{counted(max(row.count, 0) + row.served, 'client')} (#{row.cell})",
            (*row.position_m[:2], math.nan),
            radius_m,
            f"{max(row.count, 0)} waiting when last heard, {row.served} served",
        )
        for row in cells
        if row.count > 0 or row.served > 0
    ]


class Picture:
    """Gives the events that bring TAK from what it was last told to what is true now."""

    def __init__(self, frame: MapFrame, run_token: str, simulated: bool) -> None:
        self.base_ellipsoid_m = math.nan
        """Until a vehicle's GPS has given it, heights go out as unknown."""
        self._frame, self._token, self._simulated = frame, run_token, simulated
        self._told: dict[str, tuple[float, Marker]] = {}

    def start_afresh(self) -> None:
        """After a new connection, all is sent again."""
        self._told = {}

    def events(self, markers: Iterable[Marker], wall_s: float) -> list[bytes]:
        """A marker that is no longer listed goes stale by itself."""
        due = []
        for marker in (m for m in markers if math.isfinite(sum(m.position_m[:2]))):
            told_s, told = self._told.get(marker.key, (-math.inf, marker))
            if marker != told or wall_s - told_s >= RESEND_MARKER_S:
                self._told[marker.key] = wall_s, marker
                due.append(self._event(marker))
        return due

    def _event(self, marker: Marker) -> bytes:
        latitude, longitude, _ = self._frame.to_global(marker.position_m)
        hae_m = self.base_ellipsoid_m + marker.position_m[2]
        details = []
        if marker.velocity_mps:
            east, north, _ = marker.velocity_mps
            course, speed = math.degrees(math.atan2(east, north)) % 360, math.hypot(east, north)
            details.append(ET.Element("track", course=f"{course:.0f}", speed=f"{speed:.1f}"))
        return cot_event(
            f"{self._token}-{marker.key}",
            marker.cot_type,
            marker.callsign,
            (
                latitude,
                longitude,
                marker.error_m,
                round(hae_m, 1) if math.isfinite(hae_m) else None,
            ),
            marker.remarks,
            _STALE_S[marker.cot_type],
            self._simulated,
            *details,
        )
