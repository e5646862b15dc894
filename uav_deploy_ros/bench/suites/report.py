"""Time and memory of a report on one hour of 30 UAVs, against a bare read of the same bag."""

import math
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.suites._process import measure
from uav_deploy_ros.mission.resolved import scenario_from_text, scenario_text
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model import swarm
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.model.vehicle import Battery, GpsFix, Odometry, VehicleState
from uav_deploy_ros.recording.writer import BagWriter
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.cdr import nanoseconds

_MISSION = (
    "site: {rows: 11, columns: 11, cell_spacing_m: 100}\nfleet: {uavs: 30, link_range_m: 150}"
)
_FIX_EVERY_S = 0.5
_BARE_READ = """
import pathlib, sys
from rosbags.highlevel import AnyReader
with AnyReader([pathlib.Path(sys.argv[1])]) as reader:
    for connection, _, data in reader.messages():
        reader.deserialize(data, connection.msgtype)
"""


def run(bench: Bench) -> Iterator[Results]:
    duration_s = 60 if bench.quick else 3600
    with tempfile.TemporaryDirectory() as folder:
        bag = Path(folder) / "bag"
        count = _record(bag, duration_s)
        size_mb = sum(file.stat().st_size for file in bag.iterdir()) / 1e6
        bare_s, bare_mb = measure("-c", _BARE_READ, bag)
        report_s, report_mb = measure("-m", "uav_deploy_ros", "report", bag, "--out", folder)
    yield Results(
        "report",
        f"{duration_s} s of 30 UAVs: {count} messages, {size_mb:.0f} MB. Start-up is included",
        [
            {"job": "rosbags read and decode", "cpu_s": bare_s, "ratio": 1.0, "peak_mb": bare_mb},
            {"job": "report", "cpu_s": report_s, "ratio": report_s / bare_s, "peak_mb": report_mb},
        ],
    )


def _record(folder: Path, duration_s: int) -> int:
    """A bag with the rates of a flight, flushed as often as one flown in real time."""
    scenario = scenario_from_text(_MISSION)
    writer = BagWriter(folder, topics.instances(scenario.uavs), {})
    writer.write(topics.MISSION.name(), 0, topics.MISSION.encode(scenario_text(scenario)))
    steady = list(_steady_messages(scenario))
    centres_m = sorted(scenario.site.centres_m.tolist(), key=lambda centre: math.hypot(*centre))
    count = 1
    for step in range(round(duration_s / _FIX_EVERY_S)):
        time_s = step * _FIX_EVERY_S
        stamp = struct.pack("<iI", *divmod(nanoseconds(time_s), 10**9))
        due = [(name, d[:4] + stamp + d[12:]) for name, every, d in steady if step % every == 0]
        status = swarm.Status(time_s, swarm.Phase.SERVING, 0, step // 120, step // 120 * 3, 200)
        due.append((topics.STATUS.name(), topics.STATUS.encode(status)))
        for uav in scenario.uavs:
            fix = _circling(centres_m[uav], uav, time_s)
            due.append((topics.ODOM.name(uav), topics.ODOM.encode(fix, uav)))
            if step % 2 == 0:
                battery = Battery(time_s, round(1 - time_s / 5000, 2), 15.8, 9.5)
                due.append((topics.BATTERY.name(uav), topics.BATTERY.encode(battery, uav)))
        for name, data in due:
            writer.write(name, time_s, data)
        count += len(due)
        writer.flush()
    if error := writer.close():
        raise RunError(f"{folder}: the bag cannot be written: {error.strerror}")
    return count


def _steady_messages(scenario: Scenario) -> Iterator[tuple[str, int, bytes]]:
    """Topic, period in steps, and bytes of the messages in which only the stamp changes."""
    here = (0.0, 0.0, 40.0)
    for uav in scenario.uavs:
        yield topics.STATE.name(uav), 1, topics.STATE.encode(VehicleState(0, here, in_air=True))
        yield topics.GPS.name(uav), 2, topics.GPS.encode(GpsFix(0, 47.4, 8.5, 575), uav)
    tables: dict[topics.Topic[Any], list[Any]] = {
        topics.ROSTER: [swarm.Member(uav, swarm.Duty.FLYING) for uav in scenario.uavs],
        topics.LINKS: [swarm.Link(uav, here, 0, 3, True, 100, 1) for uav in scenario.uavs],
        topics.CELLS: [swarm.CellCount(here, n, 1, 0, 1) for n in range(len(scenario.site.grid))],
    }
    for topic, rows in tables.items():
        yield topic.name(), 2, topic.encode(swarm.Table(0, tuple(rows)))


def _circling(centre_m: list[float], uav: int, time_s: float) -> Odometry:
    """Wide enough circles, at different speeds, to make close passes and outages to score."""
    radius_m, speed_mps = 70.0, 4 + uav / 8
    angle = uav + speed_mps * time_s / radius_m
    east, north = math.cos(angle), math.sin(angle)
    position_m = centre_m[0] + radius_m * east, centre_m[1] + radius_m * north, 40.0
    return Odometry(time_s, position_m, (-speed_mps * north, speed_mps * east, 0.0))
