"""What every node process shares: the ROS context, mission time, timers and a clean end."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.type_support import check_is_valid_msg_type
from std_srvs.srv import Trigger

from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import Check, Phase, Status, Table
from uav_deploy_ros.model.vehicle import Readiness
from uav_deploy_ros.nodes.parts.outbox import Outbox
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.bundles import BUNDLE, unbundled
from uav_deploy_ros.wire.cdr import TYPESTORE
from uav_deploy_ros.wire.topics import Topic, Value

WALL_TICK_S = 0.05
"""How often timers are looked at when mission time is wall time."""
EXIT_GRACE_S = 5.0
SAME_INTERRUPT_S = 0.5
LINGER_S = 0.3
"""Wall time that a node stays after the flight is done, for the last messages to arrive."""
_LOOK_FOR_READERS_S = 0.5
_DEEPEST_QUEUE = 5000
"""Fast DDS keeps no more messages of a topic."""


@dataclass
class _Timer:
    period_s: float
    callback: Callable[[float], None]
    due_s: float = 0.0


class Node:
    """One ROS node, speaking our values. All callbacks run on the process's main thread."""

    def __init__(
        self, name: str, executor: Any, namespace: str, run: Run, as_ros: bool, outbox: Outbox
    ) -> None:
        self._real_payloads = run.scenario.mission.clients.source == "radio"
        self._token, self._uavs, self._outbox = run.token, run.scenario.uavs, outbox
        self.ros = rclpy.create_node(
            name,
            # A bridge's namespace is its UAV's, also where several share one command line.
            cli_args=["--ros-args", "-r", f"__ns:={namespace}"] if namespace else None,
            enable_rosout=False,
            start_parameter_services=as_ros,  # Eight services a node slow a large swarm's start.
            parameter_overrides=[
                Parameter("start_type_description_service", value=as_ros),
                Parameter("use_sim_time", value=run.options.simulated),
            ],
        )
        # The host keeps mission time. rclpy's own reader of `/clock` would decode every tick again.
        for subscription in list(self.ros.subscriptions):
            self.ros.destroy_subscription(subscription)
        if as_ros:
            declare(self.ros, **_parameters(run, namespace))
        executor.add_node(self.ros)

    def publisher(self, topic: Topic[Value], uav: int = 0) -> Callable[[Value], None]:
        """A function that publishes a value. Any thread may call it."""
        own_name, name = topic.own_name(self._token, uav), topic.name(uav)
        own = self._outbox.publisher(self.ros, own_type(topic), own_name, qos_of(topic))
        send = partial(self._outbox.bundle, own, uav) if topic.is_bundled else own.publish
        mirror = self._outbox.publisher(self.ros, ros_type(topic), name, qos_of(topic))

        unread_until_s = 0.0

        def publish(value: Value) -> None:
            nonlocal unread_until_s
            send(data := topic.encode(value, uav))
            if mirror is own or (wall_s := time.monotonic()) < unread_until_s:
                return
            if topic.qos.latched or mirror.get_subscription_count():
                mirror.publish(data)
            elif topic.is_bundled:
                unread_until_s = wall_s + _LOOK_FOR_READERS_S

        return publish

    def subscribe(
        self, topic: Topic[Value], callback: Callable[[Value], None], uav: int = 0
    ) -> None:
        self.subscribe_each(topic, lambda _, value: callback(value), [uav])

    def subscribe_each(
        self, topic: Topic[Value], callback: Callable[[int, Value], None], uavs: Collection[int]
    ) -> None:
        """Subscribe to a topic of every UAV. The callback gets the UAV's number first."""

        def receive(uav: int, data: bytes) -> None:
            try:
                value = topic.decode(data)
            except InputError as error:
                self.ros.get_logger().error(f"{topic.name(uav)}: {error}", throttle_duration_sec=5)
            else:
                callback(uav, value)

        self.subscribe_raw(topic, receive, uavs)

    def subscribe_raw(
        self,
        topic: Topic[Any],
        callback: Callable[[int, bytes], None],
        uavs: Collection[int] = (0,),
        depth: int = 0,
    ) -> None:
        """Receive each UAV's number and CDR bytes, queueing at least `depth` messages of each."""
        qos, kind = qos_of(topic), own_type(topic)
        qos.depth = max(qos.depth, depth)
        if self._real_payloads and topic in (topics.CLIENTS, topics.BASE_CLIENTS):
            # Payload drivers often publish with the sensor-data profile.
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if topic is topics.CLOCK:
            # As ROS's own clocks do. Each reader would otherwise acknowledge every tick.
            qos.reliability = ReliabilityPolicy.BEST_EFFORT

        def unpack(bundle: bytes) -> None:
            for uav, data in unbundled(bundle):
                if uav in uavs:
                    callback(uav, data)

        if topic.is_bundled:
            qos.depth = min(qos.depth * len(self._uavs), _DEEPEST_QUEUE)
            self.ros.create_subscription(kind, topic.own_name(self._token), unpack, qos, raw=True)
            return
        for uav in uavs:
            name = topic.own_name(self._token, uav)
            self.ros.create_subscription(kind, name, partial(callback, uav), qos, raw=True)

    def serve(self, name: str, callback: Callable[[], tuple[bool, str]]) -> None:
        """Offer a `Trigger` service. The callback says whether it was accepted, and why."""

        def answer(_request: Any, response: Any) -> Any:
            response.success, response.message = callback()
            return response

        self.ros.create_service(Trigger, name, answer)


class Host:
    """The process that runs one or more nodes."""

    def __init__(
        self,
        run: Run,
        name: str,
        parent: int | None,
        ros_args: list[str],
        unix_time_s: Callable[[], float] = time.time,
    ) -> None:
        self._unix_time_s, self._as_ros = unix_time_s, bool(ros_args)
        if run.options.simulator == "embedded":
            _wait_for_turns()
        rclpy.init(args=ros_args, signal_handler_options=SignalHandlerOptions.NO)
        self.run = run
        self.on_interrupt: Callable[[], object] = lambda: None
        """Called at a first Ctrl-C, which nodes outlive so that the swarm can come home."""
        self.on_exit = contextlib.ExitStack()
        """Unwound when the process ends."""
        self.follow_clock = True
        """A node that needs no mission time can spare itself `/clock`."""
        self.exit_status = 0
        """Zero only if the process ends because its work is done."""
        self._executor = _executor_type()()
        self._timers: list[_Timer] = []
        self._wall_timers: list[_Timer] = []
        self._clock_s = 0.0
        self._interrupts = self._interrupts_handled = 0
        self._interrupted_at = -float("inf")
        self._leave_at = float("inf")
        self._name = name
        self._failure: Exception | None = None
        self._nodes: list[Node] = []
        self._outbox = Outbox(self.soon)
        if run.options.simulated and run.checkpoint.exists():
            with contextlib.suppress(OSError):
                run.restarted.touch()
        signal.signal(signal.SIGINT, self._interrupt)
        signal.signal(signal.SIGTERM, lambda number, _: self._end_early(number))
        threading.Thread(target=self._watch, args=(parent,), daemon=True).start()

    def node(self, name: str | None = None, namespace: str = "") -> Node:
        """Add a node, named as the process unless a name is given."""
        name = name or self._name
        node = Node(name, self._executor, namespace, self.run, self._as_ros, self._outbox)
        self._nodes.append(node)
        return node

    def now_s(self) -> float:
        """Mission time: `/clock` in simulation, else Unix time."""
        return self._clock_s if self.run.options.simulated else self._unix_time_s()

    def own_clock(self) -> Callable[[float], None]:
        """For the simulator: a function that sets mission time and publishes it on `/clock`."""
        self.follow_clock = False
        publish = self._nodes[0].publisher(topics.CLOCK)

        def advance(time_s: float) -> None:
            publish(time_s)
            self._on_clock(time_s)

        return advance

    def every(self, period_s: float, callback: Callable[[float], None]) -> None:
        """Call back with the mission time once a period of it. Missed periods are skipped."""
        self._timers.append(_Timer(period_s, callback))

    def every_wall(self, period_s: float, callback: Callable[[], None]) -> None:
        """Call back once a period of wall time. Missed periods are skipped."""
        self._wall_timers.append(_Timer(period_s, lambda _: callback()))

    def soon(self, callback: Callable[[], object]) -> None:
        """Run a callback on the main thread, behind the messages that wait. For any thread."""

        def guarded() -> None:
            # An exception that leaves a task crashes the EventsExecutor, traceback and all.
            try:
                callback()
            except Exception as error:
                self._failure = self._failure or error

        self._executor.create_task(guarded)

    def report_ready(self, node: Node, text: str) -> None:
        """Keep telling preflight that this node is up."""
        publish = node.publisher(topics.DIAGNOSTICS)
        checks = (Check(self._name, Readiness.READY, text),)
        self.every_wall(1.0, lambda: publish(Table(self.now_s(), checks)))

    def leave(self, after_s: float = 0.0) -> None:
        """End the process with status 0, after some wall time. Any thread may call it."""
        self._leave_at = min(self._leave_at, time.monotonic() + after_s)

    def leave_if_done(self, status: Status, linger_s: float = LINGER_S) -> None:
        """Every node passes each status here, so that all end by themselves with the flight."""
        if status.phase is Phase.DONE:
            self.leave(linger_s)

    def spin(self) -> None:
        if not self.run.options.simulated:
            self.every_wall(WALL_TICK_S, lambda: self._on_clock(self.now_s()))
        elif self.follow_clock:
            self._nodes[0].subscribe(topics.CLOCK, self._hear_clock)
        self.every_wall(0.1, self._housekeep)
        # ROS timers never fire under the EventsExecutor of the rclpy wheels, so we keep our own.
        while (wall_s := time.monotonic()) < self._leave_at:
            _fire(self._wall_timers, wall_s)
            due_s = min(timer.due_s for timer in self._wall_timers)
            # Until the timeout, which spares a pass through this loop for each message.
            self._executor.spin_until_future_complete(
                Future(), timeout_sec=max(due_s - time.monotonic(), 1e-4)
            )
            if self._failure:
                raise self._failure

    def close(self) -> None:
        self.leave()
        for node in self._nodes:
            node.ros.destroy_node()
        rclpy.try_shutdown()

    def _on_clock(self, time_s: float) -> None:
        self._clock_s = time_s
        _fire(self._timers, time_s)

    def _hear_clock(self, time_s: float) -> None:
        # `/clock` keeps only its newest message, which so overtakes those that are still queued.
        # Taken at once, it would make fresh telemetry look stale.
        self.soon(partial(self._on_clock, time_s))

    def _interrupt(self, *_: object) -> None:
        # One Ctrl-C can come twice: from the terminal, and passed on by `ros2 launch`.
        if time.monotonic() - self._interrupted_at < SAME_INTERRUPT_S:
            return
        self._interrupted_at = time.monotonic()
        self._interrupts += 1
        if self._interrupts > 1:
            self._end_early(signal.SIGINT)

    def _end_early(self, number: int) -> None:
        if self._leave_at == float("inf"):
            self.exit_status = 128 + number
        self.leave()

    def _housekeep(self) -> None:
        if self._interrupts > self._interrupts_handled:
            self._interrupts_handled = self._interrupts
            self.on_interrupt()

    def _watch(self, parent: int | None) -> None:
        """End with the parent, even one that was killed outright, and even if a callback hangs."""
        while time.monotonic() < self._leave_at + EXIT_GRACE_S:
            if parent is not None and os.getppid() != parent:
                self.leave()
            time.sleep(0.2)
        with contextlib.suppress(OSError):
            print(f"{self._name} did not end by itself", file=sys.stderr, flush=True)
        os._exit(1)


def declare(node: Any, **values: object) -> None:
    """Show what a node runs with. It is fixed for the flight, so that the bag's mission is true."""
    fixed = ParameterDescriptor(read_only=True)
    for name, value in values.items():
        node.declare_parameter(name, value, fixed, ignore_override=True)
    refusal = SetParametersResult(successful=False, reason="it is fixed for the flight")
    node.add_on_set_parameters_callback(lambda _: refusal)


def _parameters(run: Run, namespace: str) -> dict[str, object]:
    mission = run.scenario.mission
    values: dict[str, object] = {
        "run": str(run.folder),
        "simulator": run.options.simulator,
        "uavs": mission.fleet.uavs,
        "planner": mission.planner.name,
        "seed": mission.seed,
        "height_m": float(run.scenario.height_m),
        "speed_mps": float(mission.fleet.speed_mps),
        "min_separation_m": float(mission.fleet.min_separation_m),
    }
    if namespace:
        uav = int(namespace.removeprefix("/uav"))
        values |= {"uav": uav, **vars(run.endpoint(uav))}
    return values


def _fire(timers: list[_Timer], time_s: float) -> None:
    for timer in timers:
        if time_s >= timer.due_s - 1e-6:
            timer.due_s = ((time_s + 1e-6) // timer.period_s + 1) * timer.period_s
            timer.callback(time_s)


def _wait_for_turns() -> None:
    """Let no thread that starts from here on take the CPU from the one whose message woke it.

    The embedded simulator's clock waits for us, so the delay is free, and it saves many switches.
    """
    with contextlib.suppress(OSError):
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def _executor_type() -> Any:
    try:
        # Several times cheaper per message, but older Jazzy releases lack it.
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor
    return EventsExecutor


def ros_type(topic: Topic[Any]) -> Any:
    return _type_named(topic.msgtype)


def own_type(topic: Topic[Any]) -> Any:
    """Under the name by which the nodes of a run listen to one another."""
    return _type_named(BUNDLE if topic.is_bundled else topic.msgtype)


def _type_named(msgtype: str) -> Any:
    package, _, name = msgtype.split("/")
    return getattr(import_module(f"{package}.msg"), name)


def load_types() -> None:
    """Those that most nodes use, for a process that is about to fork them."""
    for msgtype in {BUNDLE, *(topic.msgtype for topic in topics.TOPICS)} - {topics.TF.msgtype}:
        check_is_valid_msg_type(_type_named(msgtype))
        TYPESTORE.get_msgdef(msgtype)
    _executor_type()


def qos_of(topic: Topic[Any]) -> Any:
    latched = DurabilityPolicy.TRANSIENT_LOCAL if topic.qos.latched else DurabilityPolicy.VOLATILE
    return QoSProfile(depth=topic.qos.depth, durability=latched)
