"""A swarm that is fed by hand, and a real server for it on a free loopback port."""

import asyncio
import contextlib
import http.client
import io
import json
import sqlite3
import threading
from dataclasses import replace

from PIL import Image

from uav_deploy_ros.ground.commands import Answer
from uav_deploy_ros.ground.guard import Guard
from uav_deploy_ros.ground.server import GroundServer, listen
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.swarm import Duty, Event, Level, Link, Member, Phase, Status, Table
from uav_deploy_ros.model.vehicle import Mode, VehicleState
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.old_events import migrated

MISSION = """
site: {rows: 5, columns: 5, cell_spacing_m: 100}
fleet: {uavs: 3, height_m: 40, link_range_m: 150}
clients: {count: 20}
"""
PLACES_M = {1: (100.0, 0.0, 40.0), 2: (200.0, 0.0, 40.0), 3: (-100.0, 0.0, 40.0)}


class Scene:
    """Three UAVs that hover in good order at 100 s, until a test says otherwise."""

    def __init__(self, phase=Phase.SERVING):
        self.view = SwarmView()
        self.view.feed(topics.MISSION, 0, MISSION)
        self.sent = []
        self.answer = Answer(True, "very well")
        self.beating = True
        self.status = Status(100.0, phase, clients_total=20)
        self.states = {
            uav: VehicleState(
                0.0,
                place_m,
                age_s=0.1,
                position_ok=True,
                mode=Mode.HOLD,
                armed=True,
                in_air=True,
                battery_fraction=0.8,
            )
            for uav, place_m in PLACES_M.items()
        }
        self.members = {uav: Member(uav, Duty.FLYING, (20.0 * uav, 0.0, 0.0)) for uav in PLACES_M}
        self.links = {
            uav: Link(uav, place_m, int(uav == 2), 3.0, True, 100.0, 0.0)
            for uav, place_m in PLACES_M.items()
        }
        self.silent = set()
        self._inbox = []
        self.poll()

    def set(self, uav, **changes):
        """Change fields of the UAV's state, roster row or link."""
        for rows in (self.states, self.members, self.links):
            mine = {key: value for key, value in changes.items() if hasattr(rows.get(uav), key)}
            if mine:
                rows[uav] = replace(rows[uav], **mine)

    def at(self, time_s, **changes):
        self.status = replace(self.status, stamp_s=time_s, **changes)

    def tell(self, topic, value):
        self._inbox.append((topic, value))

    def record(self, text, uav=0, level=Level.INFO, kind="command"):
        self.tell(topics.EVENTS, migrated(Event(self.status.stamp_s, kind, text, level, uav)))

    def poll(self):
        now_s = self.status.stamp_s
        while self._inbox:
            topic, value = self._inbox.pop(0)
            self.view.feed(topic, 0, value)
        if self.beating:
            self.view.feed(topics.STATUS, 0, replace(self.status))
        for uav in self.states.keys() - self.silent:
            self.view.feed(topics.STATE, uav, replace(self.states[uav], stamp_s=now_s))
        self.view.feed(topics.ROSTER, 0, Table(now_s, tuple(self.members.values())))
        if self.links:
            self.view.feed(topics.LINKS, 0, Table(now_s, tuple(self.links.values())))
        return self.view

    async def send(self, command):
        self.sent.append(command)
        return self.answer


@contextlib.contextmanager
def served(source, guard=None, tiles=None, port=0):
    """Gives the port."""
    ending = threading.Event()
    server = GroundServer(source, guard or Guard(), tiles)
    with listen("127.0.0.1", port) as listener:
        port = listener.getsockname()[1]
        work = server.run(listener, lambda: not ending.is_set())
        thread = threading.Thread(target=asyncio.run, args=(work,))
        thread.start()
        try:
            yield port
        finally:
            ending.set()
            thread.join()


def ask(port, path="/api/state", method="GET", headers=None, body=None):
    """The response, with its body as `content`: parsed, if it is JSON."""
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=20)) as client:
        client.request(method, path, body, headers or {})
        response = client.getresponse()
        response.content = response.read()
    if response.headers.get_content_type() == "application/json":
        response.content = json.loads(response.content)
    return response


def png(colour):
    data = io.BytesIO()
    Image.new("RGB", (256, 256), colour).save(data, "png")
    return data.getvalue()


def mbtiles(path, tiles, attribution=""):
    """`tiles` are (zoom, column, row from the south, bytes)."""
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("INSERT INTO metadata VALUES ('attribution', ?)", (attribution,))
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", tiles)
    return path
