"""What the nodes of one process send together."""

import threading
from collections.abc import Callable
from typing import Any

from uav_deploy_ros.wire.bundles import bundled


class Outbox:
    """The publishers of a process, which its nodes share, and the bundles that wait to be sent."""

    def __init__(self, soon: Callable[[Callable[[], None]], None]) -> None:
        self._soon = soon
        self._publishers: dict[str, Any] = {}
        self._waiting: dict[Any, list[tuple[int, bytes]]] = {}
        self._lock = threading.Lock()

    def publisher(self, node: Any, kind: Any, name: str, qos: Any) -> Any:
        if name not in self._publishers:
            self._publishers[name] = node.create_publisher(kind, name, qos)
        return self._publishers[name]

    def bundle(self, publisher: Any, uav: int, data: bytes) -> None:
        """It leaves with all others of the same callback, once that has returned."""
        with self._lock:
            if not self._waiting:
                self._soon(self.flush)
            self._waiting.setdefault(publisher, []).append((uav, data))

    def flush(self) -> None:
        with self._lock:
            waiting, self._waiting = self._waiting, {}
        for publisher, messages in waiting.items():
            for bundle in bundled(messages):
                publisher.publish(bundle)
