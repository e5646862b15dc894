"""The page's state as plain text."""

import time
from collections import defaultdict
from collections.abc import Iterator

from uav_deploy_ros.ground.state import Json
from uav_deploy_ros.model.words import clock

EVENTS_SHOWN = 6
_READINESS = {"blocked": "needs a person", "waiting": "may clear by itself"}
_UNIX_TIMES_S = 1e9


def printable(text: str) -> str:
    """Text from a vehicle or a file must not be able to steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def status_text(state: Json) -> str:
    parts = (_summary(state), _fleet(state), _preflight(state), _commands(state), _events(state))
    blocks = ("\n".join(map(printable, lines)) for lines in parts)
    return "\n\n".join(block for block in blocks if block)


def effect_lines(report: Json) -> list[str]:
    """What the vehicles did about one command, with those that did the same on one line."""
    groups = defaultdict(list)
    for effect in report["effects"]:
        groups[effect["verdict"], effect["text"]].append(str(effect["uav"]))
    return [
        f"  {verdict:8}UAV {', '.join(uavs)}: {text}" for (verdict, text), uavs in groups.items()
    ]


def _clock(state: Json, time_s: float) -> str:
    """Since Start. Until then, real vehicles have only the time of day."""
    if (time_s := time_s - (state["origin_s"] or 0.0)) >= _UNIX_TIMES_S:
        return time.strftime("%H:%M:%S", time.localtime(time_s))
    return clock(time_s)


def _summary(state: Json) -> Iterator[str]:
    total = "" if state["clients_total"] is None else f" of {state['clients_total']}"
    yield (
        f"{state['headline']} at {_clock(state, state['time_s'])}, slot {state['slot']}, "
        f"{state['clients_served']}{total} clients served"
    )
    yield from filter(None, (state["next"], state["wind"] and state["wind"]["text"]))
    if state["stale"]:
        yield "STALE: the planner is silent, so this may be old"
    for alert in state["alerts"]:
        yield f"{alert['level'].upper()}: {alert['text']}"


def _fleet(state: Json) -> Iterator[str]:
    def shown(value: float | None, form: str) -> str:
        return "-" if value is None else form.format(value)

    rows = [["UAV", "Activity", "Mode", "Height", "Speed", "Battery", "Left", "Link", "Age"]]
    rows += [
        [
            str(uav["uav"]),
            uav["doing"],
            uav["mode_text"] or "-",
            shown(uav.get("height_m") and round(uav["height_m"]), "{:.0f} m"),
            shown(uav["speed_mps"], "{:.1f} m/s"),
            shown(uav["battery_fraction"], "{:.0%}"),
            "-" if uav["time_left_s"] is None else clock(max(0, uav["time_left_s"])),
            "cut off" if uav["linked"] is False else shown(uav["margin_db"], "{:.1f} dB"),
            shown(uav["age_s"], "{:.1f} s"),
        ]
        for uav in state["uavs"]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def _preflight(state: Json) -> Iterator[str]:
    if state["phase"] != "preflight":
        return
    for check in state["preflight"]:
        if verdict := _READINESS.get(check["readiness"]):
            owner = f"UAV {check['uav']} " if check["uav"] else ""
            yield f"{verdict}: {owner}{check['name']}: {check['text']}"


def _commands(state: Json) -> Iterator[str]:
    for report in state["commands"]:
        if report["effects"]:
            yield f"{report['title']} at {_clock(state, report['time_s'])}"
            yield from effect_lines(report)


def _events(state: Json) -> Iterator[str]:
    for event in state["events"][-EVENTS_SHOWN:]:
        yield f"{_clock(state, event['time_s']):>6}  {event['text']}"
