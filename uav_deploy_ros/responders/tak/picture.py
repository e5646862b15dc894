"""What TAK is told: a marker for each UAV, each group of clients and each open SOS."""

import math
import re
import xml.etree.ElementTree as ET
from collections.abc import Iterable
from dataclasses import dataclass, replace

import pytak

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.geodesy import MapFrame
from uav_deploy_ros.model.swarm import CellCount
from uav_deploy_ros.model.vehicle import VehicleState
from uav_deploy_ros.model.words import counted

UAV_TYPE = "a-f-A-M-H-Q"
"""A rotary drone. TAK has that icon only among the military types."""
CLIENTS_TYPE = "a-n-G"
SOS_TYPE, SOS_ENDED_TYPE = "b-a-o-tbl", "b-a-o-can"
RESEND_MARKER_S = 10.0
"""A server need not keep a marker for those who join later, so each is sent again."""
_STALE_S = {UAV_TYPE: 30, CLIENTS_TYPE: 120, SOS_TYPE: 600}
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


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


def sos_marker(key: str, place_m: tuple[float, float], error_m: float, text: str) -> Marker:
    return Marker(f"sos-{key}", SOS_TYPE, f"SOS {key[:8]}", (*place_m, math.nan), error_m, text)


class Picture:
    """Gives the events that bring TAK from what it was last told to what is true now."""

    def __init__(self, frame: MapFrame, run_token: str, simulated: bool) -> None:
        self.base_ellipsoid_m = math.nan
        """Until a vehicle's GPS has given it, heights go out as unknown."""
        self._frame, self._token, self._simulated = frame, run_token, simulated
        self._told: dict[str, tuple[float, Marker]] = {}

    def start_afresh(self) -> None:
        """After a new connection, all is sent again."""
        self._told = {key: (-math.inf, marker) for key, (_, marker) in self._told.items()}

    def events(self, markers: Iterable[Marker], wall_s: float) -> list[bytes]:
        """An SOS that is no longer listed is cancelled. Other markers go stale by themselves."""
        current = {m.key: m for m in markers if math.isfinite(sum(m.position_m[:2]))}
        gone = [self._told.pop(key)[1] for key in self._told.keys() - current.keys()]
        due = [replace(m, cot_type=SOS_ENDED_TYPE) for m in gone if m.cot_type == SOS_TYPE]
        for key, marker in current.items():
            told_s, told = self._told.get(key, (-math.inf, marker))
            if marker != told or wall_s - told_s >= RESEND_MARKER_S:
                self._told[key] = wall_s, marker
                due.append(marker)
        due.sort(key=lambda marker: marker.cot_type != SOS_TYPE)
        return [self._event(marker) for marker in due]

    def _event(self, marker: Marker) -> bytes:
        latitude, longitude, _ = self._frame.to_global(marker.position_m)
        hae_m = self.base_ellipsoid_m + marker.position_m[2]
        known_m = round(hae_m, 1) if math.isfinite(hae_m) else None
        # A rehearsal must not send responders to people who do not exist.
        callsign = _plain("SIMULATED " * self._simulated + marker.callsign)
        detail = pytak.cot_detail(flow_tag=False)
        pytak.add_remarks(detail, [_plain(marker.remarks)])
        if marker.cot_type == SOS_TYPE:
            ET.SubElement(detail, "emergency", type="911 Alert").text = callsign
        elif marker.cot_type == SOS_ENDED_TYPE:
            ET.SubElement(detail, "emergency", cancel="true").text = callsign
        if marker.velocity_mps:
            east, north, _ = marker.velocity_mps
            course, speed = math.degrees(math.atan2(east, north)) % 360, math.hypot(east, north)
            ET.SubElement(detail, "track", course=f"{course:.0f}", speed=f"{speed:.1f}")
        # An SOS outlasts a flight, and the next one must not mark it a second time.
        owner = "" if marker.cot_type in (SOS_TYPE, SOS_ENDED_TYPE) else f"{self._token}-"
        event = pytak.cot_event(
            uid=_plain(f"uav-deploy-{owner}{marker.key}"),
            cot_type=marker.cot_type,
            how="m-s" if self._simulated else "m-g",
            stale=_STALE_S.get(marker.cot_type),
            point=pytak.cot_point(latitude, longitude, round(marker.error_m), known_m, precision=7),
            detail=detail,
            callsign=callsign,
        )
        return bytes(pytak.serialize_cot(event))


def _plain(text: str) -> str:
    """One character that XML forbids would make a server drop the connection."""
    return _NOT_XML.sub("\ufffd", text)
