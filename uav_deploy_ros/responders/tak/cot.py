"""One Cursor-on-Target event. This needs none of a flight's libraries."""

import re
import xml.etree.ElementTree as ET

import pytak

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def cot_event(
    key: str,
    cot_type: str,
    callsign: str,
    point: tuple[float, float, float, float | None],
    remarks: str,
    stale_s: int,
    simulated: bool,
    *details: ET.Element,
) -> bytes:
    """`point` is latitude, longitude, their error in metres, and the height over the ellipsoid."""
    latitude, longitude, error_m, height_m = point
    detail = pytak.cot_detail(*details, flow_tag=False)
    pytak.add_remarks(detail, [_plain(remarks)])
    event = pytak.cot_event(
        uid=_plain(f"uav-deploy-{key}"),
        cot_type=cot_type,
        how="m-s" if simulated else "m-g",
        stale=stale_s,
        point=pytak.cot_point(latitude, longitude, round(error_m), height_m, precision=7),
        detail=detail,
        callsign=shown_callsign(callsign, simulated),
    )
    return bytes(pytak.serialize_cot(event))


def shown_callsign(callsign: str, simulated: bool) -> str:
    """A rehearsal must not send responders to people who do not exist."""
    return _plain("SIMULATED " * simulated + callsign)


def _plain(text: str) -> str:
    """One character that XML forbids would make a server drop the connection."""
    return _NOT_XML.sub("\ufffd", text)
