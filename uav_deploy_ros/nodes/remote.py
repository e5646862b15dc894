"""The operator's side of ROS: commanding a swarm, and hearing its answers."""

import asyncio
import contextlib
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.ground.changes import Change
from uav_deploy_ros.ground.commands import URGENT, Answer, OperatorCommand, recorded
from uav_deploy_ros.mission.incident import Ruling
from uav_deploy_ros.model.swarm import Event, Level, Table
from uav_deploy_ros.nodes.host import ros_type
from uav_deploy_ros.nodes.parts.listener import Listener, hidden_node, listening_qos, take
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.topics import Topic

ANSWER_S = 3.0
HOLD_ANSWER_S = 1.0
"""A hold waits only this long for the planner before it goes straight to the bridges."""
_LOOK_S = 0.01
_CHANGE_AGAIN_S, _CHANGE_TRIES = 0.5, 10


class _Herald:
    """A publisher that says a fresh message again whenever it finds another subscriber.

    A process that has just started finds them one by one, and the first may be the recorder.
    """

    def __init__(self, node: Any, topic: Topic[Any]) -> None:
        self._topic = topic
        self._publisher = node.create_publisher(ros_type(topic), topic.name(), listening_qos(topic))
        self._message, self._reached, self._until_s = b"", 0, 0.0

    def say(self, value: object) -> None:
        self._message, self._reached = self._topic.encode(value), 0
        self._until_s = time.monotonic() + ANSWER_S
        self.catch_up()

    def catch_up(self) -> None:
        if time.monotonic() < self._until_s:
            reached, self._reached = self._reached, self._publisher.get_subscription_count()
            if self._reached > reached:
                self._publisher.publish(self._message)


class Remote(Listener):
    """A listener that can command too. One thread at a time may use it."""

    def __init__(self, name: str, run: Run) -> None:
        super().__init__(name, run)
        self._caller = hidden_node(f"{name}_commands")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._caller)
        self._urgent = _Herald(self._caller, topics.URGENT)
        self._stop = _Herald(self._caller, topics.STOP)
        self._changes = {
            topic: self._caller.create_publisher(
                ros_type(topic), topic.own_name(run.token), listening_qos(topic)
            )
            for topic in (topics.AVOID, topics.LIFT, topics.ADD_PLACE)
        }
        self._rulings_inbox, self._rulings = self._subscribe(topics.RULINGS, 0), dict[int, Ruling]()
        # Those of single UAVs are made when first used: a large swarm has a hundred.
        self._clients: dict[str, Any] = {}
        for command in topics.SWARM_COMMANDS:
            self._client(OperatorCommand(command))

    def poll(self) -> None:
        super().poll()
        self._stop.catch_up()

    async def send(self, command: OperatorCommand) -> Answer:
        if command.name == URGENT:
            answer = await self._mark(command)
        else:
            answer = await self._call(command)
        if answer is not None:
            return answer
        if command.name == "hold":
            return self._stop_bridges()
        text = "the planner did not answer. Watch the vehicles, and send it again if need be."
        return Answer(False, text, answered=False)

    async def change(self, change: Change) -> Ruling | None:
        """Said again until it is answered, as discovery takes its time. It acts only once."""

        def answered() -> bool:
            while data := take(self._rulings_inbox):
                self._rulings |= {each.request: each for each in topics.RULINGS.decode(data).rows}
            return change.request in self._rulings

        for _ in range(_CHANGE_TRIES):
            message = change.topic.encode(Table(self.view.now_s, change.rows))
            self._changes[change.topic].publish(message)
            if await _until(answered, time.monotonic() + _CHANGE_AGAIN_S):
                break
        return self._rulings.get(change.request)

    def close(self) -> None:
        self._executor.shutdown()
        self._caller.destroy_node()
        super().close()

    def _client(self, command: OperatorCommand) -> Any:
        name = topics.service_name(command.name, command.uav)
        if name not in self._clients:
            self._clients[name] = self._caller.create_client(Trigger, name)
        return self._clients[name]

    async def _call(self, command: OperatorCommand) -> Answer | None:
        client = self._client(command)
        until_s = time.monotonic() + (HOLD_ANSWER_S if command.name == "hold" else ANSWER_S)
        if not await _until(client.service_is_ready, until_s):
            return None
        future = client.call_async(Trigger.Request())

        def answered() -> bool:
            self._executor.spin_once(timeout_sec=0)
            return bool(future.done())

        if not await _until(answered, until_s):
            client.remove_pending_request(future)
            return None
        return Answer(future.result().success, future.result().message)

    async def _mark(self, command: OperatorCommand) -> Answer | None:
        """A topic has no answer, so the planner's record of the command stands for one."""
        self.poll()
        earlier = list(self.view.commands)

        def answer() -> Answer | None:
            self.poll()
            for event in reversed(self.view.commands):
                if any(event is old for old in earlier):
                    break
                if (entry := recorded(event)) and entry[0] == command:
                    return Answer(entry[1], event.text)
            self._urgent.catch_up()
            return None

        self._urgent.say(command.cell)
        await _until(answer, time.monotonic() + ANSWER_S)
        return answer()

    def _stop_bridges(self) -> Answer:
        self.poll()
        if not self.view.states:
            return Answer(False, "neither the planner nor any bridge is heard", answered=False)
        # A bridge obeys the newest stamp, so the stop must be later than any order that it has.
        stamps_s = (state.action_stamp_s for state in self.view.states.values())
        stamp_s = max([self.view.now_s, *stamps_s]) + 1e-3
        text = "The planner did not answer the hold, so the stop went straight to the bridges."
        event = Event(stamp_s, "stop", text, Level.ERROR)
        self._stop.say(event)
        self.view.feed(topics.EVENTS, 0, event)
        advice = (
            "the bridges were told to stop, but the planner is silent. Hold again once it is back."
        )
        return Answer(False, advice, answered=False)


async def _until(condition: Callable[[], object], until_s: float) -> bool:
    while not condition():
        if time.monotonic() > until_s:
            return False
        await asyncio.sleep(_LOOK_S)
    return True


@contextlib.contextmanager
def join(run: Run) -> Iterator[Remote]:
    """A remote in the run's ROS domain, for a process that is not one of its nodes."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = run.options.discovery_range
    # With no log file, a home that is missing, full or read-only cannot keep a hold from going out.
    arguments = ["--ros-args", "--disable-external-lib-logs"]
    rclpy.init(
        args=arguments, domain_id=run.domain_id, signal_handler_options=SignalHandlerOptions.NO
    )
    try:
        with contextlib.closing(Remote(f"terminal_{os.getpid()}", run)) as remote:
            yield remote
    finally:
        rclpy.try_shutdown()
