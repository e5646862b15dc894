"""Listening to a swarm for a display.

Nothing here is driven by an executor. A fast simulation publishes thousands of states a second
and a person needs five, so DDS keeps only the newest of each and we take it when we look.
"""

import sys
from collections.abc import Iterable
from functools import partial
from itertools import chain, islice
from typing import Any

import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.ground.view import LOGGED, SAMPLED, SwarmView
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.nodes.host import own_type
from uav_deploy_ros.wire.bundles import unbundled
from uav_deploy_ros.wire.topics import Topic

_BUNDLES_KEPT = 4
"""For each UAV, so that one which has much to tell does not push the others out."""


def hidden_node(name: str) -> Any:
    """A hidden one: it is part of another node, or of a command."""
    return rclpy.create_node(
        f"_{name}", enable_rosout=False, start_parameter_services=False, use_global_arguments=False
    )


def listening_qos(topic: Topic[Any]) -> Any:
    qos = QoSProfile(depth=1 if topic in SAMPLED else topic.qos.depth)
    if topic.qos.latched:
        qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
    elif topic in SAMPLED:
        # So that a viewer that hangs can never hold up a bridge's publisher.
        qos.reliability = ReliabilityPolicy.BEST_EFFORT
    return qos


def take(inbox: Any) -> bytes | None:
    with inbox.handle:
        taken = inbox.handle.take_message(inbox.msg_type, True)
    return None if taken is None else taken[0]


class Listener:
    """A view of the swarm that is brought up to date on demand."""

    def __init__(
        self, name: str, run: Run, wanted: Iterable[Topic[Any]] = (*SAMPLED, *LOGGED)
    ) -> None:
        scenario, self._token = run.scenario, run.token
        self._bundles_kept = _BUNDLES_KEPT * len(scenario.uavs)
        self.view = SwarmView(scenario)
        self._node = hidden_node(name)
        self._inboxes = [
            (topic, uav, self._subscribe(topic, uav))
            for topic in wanted
            for uav in (scenario.uavs if topic.per_uav and not topic.is_bundled else [0])
        ]
        self._complained: set[str] = set()

    def poll(self) -> None:
        for topic, uav, inbox in self._inboxes:
            taken = islice(iter(partial(take, inbox), None), inbox.qos_profile.depth)
            messages: Iterable[tuple[int, bytes]] = ((uav, data) for data in taken)
            if topic.is_bundled:
                messages = dict(chain.from_iterable(map(unbundled, taken))).items()
            for sender, data in messages:
                try:
                    self.view.feed(topic, sender, topic.decode(data))
                except InputError as error:
                    self._complain(topic.name(sender), error)

    def close(self) -> None:
        self._node.destroy_node()

    def _subscribe(self, topic: Topic[Any], uav: int) -> Any:
        kind, qos = own_type(topic), listening_qos(topic)
        qos.depth = self._bundles_kept if topic.is_bundled else qos.depth
        name = topic.own_name(self._token, uav)
        return self._node.create_subscription(kind, name, lambda _: None, qos, raw=True)

    def _complain(self, name: str, error: InputError) -> None:
        if name not in self._complained:
            self._complained.add(name)
            print(f"{name}: {error}", file=sys.stderr)
