"""Records every topic of the flight, as the bytes that arrive."""

import contextlib
import math
import shutil
import struct
import sys
import time
from collections.abc import Callable
from datetime import datetime, timezone
from functools import partial
from importlib.util import find_spec

from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import Companion, Event, Level, Phase, Table
from uav_deploy_ros.nodes.host import LINGER_S, Host
from uav_deploy_ros.recording.health import disk_warning, recorder_check
from uav_deploy_ros.recording.writer import BagWriter
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.transforms import transform_of

FLUSH_S = 0.5
QUEUE_DEPTH = 2000
CHECK_S = 2.0
CLOCK_STEP_S = 0.1
QUIET_S = 0.15
"""After the flight, and once the other nodes have left, this much silence ends the recording."""
LONGEST_LINGER_S = 3.0


class Recorder:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._node = host.node()
        run = host.run
        instances = [
            (topic, uav)
            for topic, uav in topics.instances(run.scenario.uavs)
            if topic is not topics.CLOCK or run.options.simulated
        ]
        self._unheard = {
            topic.name(uav)
            for topic, uav in instances
            if topic in (topics.MISSION, topics.STATUS, topics.STATE)
        }
        self._unconnected = sorted(self._unheard)
        self._flying = False
        self._warning: str | None = None
        self._heard_wall_s = 0.0
        self._done_wall_s = math.inf
        recorded_at = datetime.now(timezone.utc).isoformat(timespec="seconds")
        metadata = {"simulator": run.options.simulator, "recorded_at": recorded_at}
        self._bag = BagWriter(run.bag, instances, metadata)
        host.on_exit.callback(self._close)
        self._publish_checks = self._node.publisher(topics.DIAGNOSTICS)
        self._publish_event = self._node.publisher(topics.EVENTS)
        # The wheels have no tf2_msgs, and then only the bag gets it.
        self._publish_tf = self._node.publisher(topics.TF) if find_spec("tf2_msgs") else None
        special = {topics.STATUS: self._record_status, topics.ODOM: self._record_odometry}
        for topic in dict.fromkeys(topic for topic, _ in instances):
            if topic is topics.CLOCK:
                # The host already listens to the busiest topic; twice would double its cost.
                host.every(CLOCK_STEP_S, self._record_clock)
            elif topic is not topics.TF:
                names = {uav: topic.name(uav) for each, uav in instances if each is topic}
                receive = partial(_by_name, special.get(topic, self._record), names)
                self._node.subscribe_raw(topic, receive, names, QUEUE_DEPTH)
        qnh_hpa = run.options.qnh_hpa or 0.0
        if companions := tuple(Companion(uav, qnh_hpa) for uav in run.options.companions):
            self._node.publisher(topics.COMPANIONS)(Table(0.0, companions))
        host.every(CHECK_S, self._report)
        host.every_wall(FLUSH_S, self._flush)
        host.every_wall(0.1, self._watch)

    def _record(self, name: str, data: bytes) -> None:
        self._bag.write(name, self._host.now_s(), data)
        self._unheard.discard(name)
        self._heard_wall_s = time.monotonic()

    def _record_clock(self, time_s: float) -> None:
        self._bag.write(topics.CLOCK.name(), time_s, topics.CLOCK.encode(time_s))

    def _record_odometry(self, name: str, data: bytes) -> None:
        self._record(name, data)
        with contextlib.suppress(struct.error):
            transform = transform_of(data)
            self._record(topics.TF.pattern, transform)
            if self._publish_tf:
                self._publish_tf(transform)

    def _record_status(self, name: str, data: bytes) -> None:
        self._record(name, data)
        with contextlib.suppress(InputError):
            status = topics.STATUS.decode(data)
            self._flying = status.phase > Phase.READY
            self._host.leave_if_done(status, LONGEST_LINGER_S)
            if status.phase is Phase.DONE:
                self._done_wall_s = min(self._done_wall_s, time.monotonic())

    def _watch(self) -> None:
        if self._unconnected and not self._flying:
            self._unconnected = sorted(self._unheard) or [
                subscription.topic_name
                for subscription in self._node.ros.subscriptions
                if subscription.get_publisher_count()
                < self._node.ros.count_publishers(subscription.topic_name)
            ]
            self._report(self._host.now_s())
        if time.monotonic() > max(self._done_wall_s + LINGER_S, self._heard_wall_s) + QUIET_S:
            self._host.leave()

    def _flush(self) -> None:
        self._bag.flush()
        try:
            free_bytes = shutil.disk_usage(self._host.run.folder).free
        except OSError:
            free_bytes = 0
        warning = disk_warning(self._bag.error, self._bag.dropping, free_bytes)
        if warning != self._warning:
            self._warning = warning
            level = Level.WARNING if warning else Level.INFO
            text = warning or "The disk has room for the bag again."
            self._publish_event(Event(self._host.now_s(), "recorder", text, level))

    def _report(self, now_s: float) -> None:
        check = recorder_check(self._unconnected, self._warning, self._flying)
        self._publish_checks(Table(now_s, (check,)))

    def _close(self) -> None:
        if error := self._bag.close():
            with contextlib.suppress(OSError):  # The log is on the same disk.
                print(f"warning: the end of the bag is lost: {error}", file=sys.stderr, flush=True)


def _by_name(
    record: Callable[[str, bytes], None], names: dict[int, str], uav: int, data: bytes
) -> None:
    record(names[uav], data)


def start(host: Host) -> None:
    Recorder(host)
