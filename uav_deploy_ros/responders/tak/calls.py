"""The open SOS in the base's relay, as markers."""

import contextlib
import math
from pathlib import Path

from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.site import Site
from uav_deploy_ros.relay.inbox import Inbox, Incoming
from uav_deploy_ros.relay.store import Store
from uav_deploy_ros.responders.tak.picture import Marker, sos_marker


class Calls:
    """For one thread. A store that cannot be read just now cancels no SOS."""

    def __init__(self, folder: Path, site: Site) -> None:
        self._folder, self._site = folder, site
        self._inbox: Inbox | None = None
        self._markers: list[Marker] = []

    def markers(self) -> list[Marker]:
        """One for each sender, with the words of the newest."""
        with contextlib.suppress(InputError, RunError):
            self._inbox = self._inbox or Inbox(Store(self._folder))
            if self._inbox.refresh():
                messages = sorted(self._inbox.messages.values(), key=lambda each: each.sent_s)
                newest = {each.sender: each for each in messages if each.is_open_sos}
                placed = {each.sender: each for each in messages if each.fix}
                self._markers = [self._marker(m, placed.get(m.sender)) for m in newest.values()]
        return self._markers

    def _marker(self, call: Incoming, placed: Incoming | None) -> Marker:
        words = [call.text, call.place and f"Place: {call.place}"]
        words.append(f"People: {call.people}" if call.people else "")
        if placed and placed.fix:
            east_m, north_m, _ = self._site.frame.to_map(*placed.fix[:2], 0.0)
            error_m = placed.fix.radius_m
        else:
            west, south, east, north = map(abs, self._site.area.bounds)
            east_m, north_m, error_m = 0.0, 0.0, math.hypot(max(west, east), max(south, north))
            words.insert(0, "POSITION UNKNOWN: this marker stands at the swarm's base.")
        return sos_marker(call.sender, (east_m, north_m), error_m, "\n".join(filter(None, words)))
