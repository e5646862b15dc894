"""The embedded autopilot flies the commands of a flight that was recorded from PX4."""

import csv
import math
from types import SimpleNamespace

import pytest
from support.vehicles import healthy

from uav_deploy_ros.simulation.autopilot.parameters import DEFAULTS

NORTH, EAST = (0.0, 100.0, 30.0), (100.0, 100.0, 40.0)
LEGS = {
    "takeoff": ("takeoff", lambda s: s.mode == "HOLD" and s.place[2] > 25),
    "north": ("goto_location", lambda s: math.dist(s.place, NORTH) < 2),
    "east and up": ("goto_location 2", lambda s: math.dist(s.place, EAST) < 2),
    "return": ("return_to_launch", lambda s: s.landed == "LANDING"),
    "landing": ("return", lambda s: not s.armed),
}
"""Each starts with a command or at the end of another leg, and ends in a state."""


def rows(shared, name):
    with (shared / "px4" / name).open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def commands_s(shared):
    times_s = {}
    for row in rows(shared, "reference_flight_commands.csv"):
        times_s[row["command"] + " 2" * (row["command"] in times_s)] = float(row["t"])
    return times_s


@pytest.fixture(scope="module")
def recorded(shared):
    return [
        SimpleNamespace(
            t=float(row["t"]),
            mode=row["mode"],
            armed=row["armed"] == "1",
            landed=row["landed_state"],
            place=tuple(float(row[axis]) for axis in ("east", "north", "up")),
        )
        for row in rows(shared, "reference_flight_trace.csv")
    ]


@pytest.fixture(scope="module")
def embedded(commands_s, recorded):
    vehicle = healthy()
    waiting = {
        "set_takeoff_altitude": lambda: vehicle.set_parameter("MIS_TAKEOFF_ALT", 30.0),
        "arm": vehicle.arm,
        "takeoff": vehicle.takeoff,
        "goto_location": lambda: vehicle.reposition(NORTH),
        "goto_location 2": lambda: vehicle.reposition(EAST),
        "return_to_launch": vehicle.return_home,
    }
    trace = []
    for step in range(2000):
        for name in [name for name in waiting if commands_s[name] <= step / 10]:
            assert waiting.pop(name)()
        trace.append(
            SimpleNamespace(
                t=step / 10,
                mode=vehicle.mode.name,
                armed=vehicle.armed,
                landed=vehicle.landed.name,
                place=vehicle.position_m,
            )
        )
        vehicle.step(0.1)
    return trace


def leg_times_s(trace, commands_s):
    marks_s, times_s = dict(commands_s), {}
    for leg, (start, ends) in LEGS.items():
        end_s = next(state.t for state in trace if state.t > marks_s[start] and ends(state))
        times_s[leg], marks_s[leg] = end_s - marks_s[start], end_s
    return times_s


@pytest.mark.parametrize("leg", LEGS)
def test_each_leg_takes_within_15_percent_of_px4s_time(leg, embedded, recorded, commands_s):
    ours_s, px4_s = (leg_times_s(trace, commands_s)[leg] for trace in (embedded, recorded))
    print(f"{leg}: {ours_s:.1f} s, PX4 {px4_s:.1f} s")
    assert ours_s == pytest.approx(px4_s, rel=0.15)


def test_parameters_default_to_px4s(shared):
    px4 = {row["name"]: float(row["value"]) for row in rows(shared, "default_params.csv")}
    px4["COM_DL_LOSS_T"] /= 2  # The recording ran at twice real time, which doubles it.
    common = px4.keys() & DEFAULTS.keys()
    assert len(common) > 30
    assert {name: DEFAULTS[name] for name in common} == {name: px4[name] for name in common}
