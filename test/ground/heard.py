"""A whole flight in one process, as the ground page hears it."""

import threading
from dataclasses import replace

from uav_deploy_ros.flight.monitor import Monitor
from uav_deploy_ros.ground.commands import URGENT, Answer
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.swarm import Table
from uav_deploy_ros.wire import topics


class Heard:
    """Call `listen` after each step of the swarm. A test steps it, and a server may poll it."""

    def __init__(self, swarm):
        self.swarm, self.view = swarm, SwarmView(swarm.scenario)
        self.lock, self.messages = threading.Lock(), []
        self._monitor, self._told, self._fed = Monitor(swarm.scenario), 0, 0

    def listen(self, links=True):
        swarm, coordinator, now_s = self.swarm, self.swarm.coordinator, self.swarm.now_s
        members = tuple(uav.member(now_s) for uav in coordinator.roster.uavs)
        news = [(topics.STATUS, 0, swarm.status), (topics.ROSTER, 0, Table(now_s, members))]
        news += [(topics.EVENTS, 0, event) for event in swarm.events[self._told :]]
        self._told = len(swarm.events)
        for number, uav in swarm.uavs.items():
            if uav.bridge_alive:
                news.append((topics.STATE, number, uav.state))
                self._monitor.hear(number, uav.state)
                news += [(topics.WAY_HOME, number, uav.way)] * bool(links and uav.way)
        if links:
            news += [
                (topics.LINKS, 0, self._monitor.look(now_s).links),
                (topics.PREFLIGHT, 0, Table(now_s, swarm.checks)),
                (topics.AIRCRAFT, 0, Table(now_s, coordinator.lookout.aircraft)),
            ]
        if links and now_s % 5 == 0:
            news.append((topics.CELLS, 0, swarm.aggregator.cells(now_s)))
        self.messages += [(now_s, *each) for each in news]
        return self

    def until(self, done, limit_s=1500):
        deadline_s = self.swarm.now_s + limit_s
        while not done():
            assert self.swarm.now_s < deadline_s, self.swarm.log()
            with self.lock:
                self.swarm.step()
                self.listen()
        return self

    def wait(self, duration_s):
        end_s = self.swarm.now_s + duration_s
        return self.until(lambda: self.swarm.now_s >= end_s)

    def poll(self):
        with self.lock:
            news, self._fed = self.messages[self._fed :], len(self.messages)
        for _, topic, uav, value in news:
            self.view.feed(topic, uav, value)
        if self.view.status:  # A swarm that waits for the test is not a silent one.
            self.view.feed(topics.STATUS, 0, replace(self.view.status))
        return self.view

    async def change(self, change):
        changes, now_s = self.swarm.coordinator.changes, self.swarm.now_s
        with self.lock:
            if change.topic is topics.AVOID:
                ruling = changes.avoid(change.rows)
            else:
                act = changes.lift if change.topic is topics.LIFT else changes.add_place
                ruling = act(change.rows[0])
            places = tuple(self.swarm.coordinator.roster.state.places)
            for topic, rows in ((topics.ZONES, changes.corners), (topics.PLACES, places)):
                self.messages.append(
                    (now_s, topic, 0, topic.decode(topic.encode(Table(now_s, rows))))
                )
        return ruling

    async def send(self, command):
        with self.lock:
            if command.name != URGENT:
                return Answer(*self.swarm.command(command.name, command.uav))
            self.swarm.coordinator.mark_urgent(command.cell)
            record = self.swarm.events[-1]
            return Answer(not record.level, record.text)
