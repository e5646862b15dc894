"""The inbox with no flight, as a source for the page."""

import contextlib
import threading
import time
from pathlib import Path

from aiohttp import web

from uav_deploy_ros.flight.hearing.placing import typed_fix, typed_fix_at_site
from uav_deploy_ros.ground.inbox.mail import Mail
from uav_deploy_ros.ground.state import Json, snapshot
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.relay.conversation import Incoming
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.store import Store, Whereabouts
from uav_deploy_ros.responders.tak.alarms import cancel_closed

_SAME_INCIDENT_M = 50_000.0
"""With no site, typed coordinates must be this near to where another message was heard."""
_CANCELS_EVERY_S = 1.0


class StoredInbox:
    """It places what is typed, and cancels on TAK what is closed, as a flight would."""

    def __init__(self, folder: Path, scenario: Scenario | None) -> None:
        self._folder, self._site = folder, scenario.site if scenario else None
        self._mail = Mail(folder, self._site, self._place)
        self._still: Json = snapshot(SwarmView(scenario)) | {
            "headline": "Inbox, with no flight",
            "next": "Replies wait for the next UAV",
            "uavs": [],
            "offers": [],
            "cells": None,
            "replay": None,
            "inbox_only": True,
        }
        self._tried: set[str] = set()
        self._tak_trouble = ""

    def advance(self) -> None:
        self._mail.advance()

    def state(self) -> Json:
        alerts = self._mail.alerts(0.0)
        if self._tak_trouble:
            alerts.append({"level": "warning", "text": self._tak_trouble, "uav": 0})
        site = self._still["site"] or _bare_site(self._mail.work_list.frame)
        now = {"time_s": round(time.time()), "alerts": alerts, "inbox": self._mail.state}
        return {**self._still, **now, "site": site}

    def routes(self) -> list[web.RouteDef]:
        return self._mail.routes()

    def keep_cancelling(self, ending: threading.Event) -> None:
        """For a thread of its own, since a server that is away must not hold up the inbox."""
        with contextlib.closing(Store(self._folder)) as store:
            inbox, last_time = Inbox(store), False
            while not last_time:
                last_time = ending.wait(_CANCELS_EVERY_S)
                try:
                    inbox.refresh()
                    cancel_closed(inbox)
                    self._tak_trouble = ""
                except (InputError, RunError) as error:
                    self._tak_trouble = str(error)[:1].upper() + str(error)[1:]

    def _place(self, inbox: Inbox) -> None:
        new = [m for m in inbox.messages.values() if not m.fix and m.key not in self._tried]
        known = (m.fix for m in reversed(inbox.messages.values()) if m.fix)
        heard = next((fix for fix in known if fix.origin == "heard"), None)
        if fixes := {m.key: fix for m in new if (fix := self._typed(m, heard))}:
            inbox.store.add_fixes(fixes)
        self._tried |= {message.key for message in new}

    def _typed(self, message: Incoming, heard: Whereabouts | None) -> Whereabouts | None:
        if self._site:
            return typed_fix_at_site(message, self._site)
        return typed_fix(message, heard and MapFrame(*heard[:2]), _SAME_INCIDENT_M)


def _bare_site(frame: MapFrame | None) -> Json | None:
    """A map with nothing on it but the senders."""
    empty: Json = {key: [] for key in ("centres_m", "stations_m", "users_m", "area_m", "no_fly_m")}
    return {"base": vars(frame), "spacing_m": 100.0, "bare": True, **empty} if frame else None
