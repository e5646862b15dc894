"""Bags of releases up to 0.1.0 have an event's facts only in its sentence."""

import re
from dataclasses import replace

from uav_deploy_ros.model.swarm import Event

_FACTS = {
    "command": re.compile(r"^(?P<subject>[a-z_]+)(?: (?P<cells>\d+))?:"),
    "urgent": re.compile(r"cell (?P<cells>\d+)"),
    "unreachable": re.compile(r"cells (?P<cells>\d+(?:, \d+)*)"),
}


def migrated(event: Event) -> Event:
    if event.kind not in _FACTS or not (found := _FACTS[event.kind].search(event.text)):
        return event
    facts = found.groupdict("")
    cells = tuple(map(int, re.findall(r"\d+", facts["cells"])))
    return replace(event, subject=facts.get("subject", ""), cells=cells)
