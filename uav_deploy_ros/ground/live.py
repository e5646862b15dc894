"""A flight that is going on, as a source for the page."""

import time
from collections.abc import Callable

from aiohttp import web

from uav_deploy_ros.ground.changes import change_routes
from uav_deploy_ros.ground.commands import OperatorCommand, Swarm, check_command
from uav_deploy_ros.ground.inbox.mail import Mail
from uav_deploy_ros.ground.server import command_routes, reply
from uav_deploy_ros.ground.state import Json, snapshot
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.site import Site

STALE_AFTER_WALL_S = 3.0
_FAULTS_BEFORE_S = 3600.0
"""A relay finds its faults when it is switched on, which is before the flight starts."""


class Live:
    """`speed` is the cap on a simulation's pace, which stretches the planner's heartbeat."""

    def __init__(
        self,
        swarm: Swarm,
        speed: float | None = None,
        clock: Callable[[], float] = time.monotonic,
        mail: Mail | None = None,
    ) -> None:
        self._swarm, self._mail = swarm, mail
        self._clock = clock
        self._patience_s = max(STALE_AFTER_WALL_S, 1.5 / (speed or 1.0))
        self._heard_at_s = clock()
        self._faults_since_unix_s = time.time() - _FAULTS_BEFORE_S

    def advance(self) -> None:
        if self._mail:
            self._mail.advance()
        before = self._swarm.view.status
        self._swarm.poll()
        if self._swarm.view.status is not before:
            self._heard_at_s = self._clock()

    def state(self) -> Json:
        stale = self._clock() - self._heard_at_s > self._patience_s
        inbox = self._mail and self._mail.state
        state = {**snapshot(self._swarm.view, stale), "replay": None, "inbox": inbox}
        if self._mail:
            state["alerts"] += self._mail.alerts(self._faults_since_unix_s)
        return state

    def routes(self) -> list[web.RouteDef]:
        changes = change_routes(self._site, lambda change: self._swarm.change(change))
        return command_routes(self._command) + changes + (self._mail.routes() if self._mail else [])

    def _site(self) -> Site:
        if self._swarm.view.scenario is None:
            raise InputError("the flight's mission is not known yet")
        return self._swarm.view.scenario.site

    async def _command(self, command: OperatorCommand) -> web.Response:
        check_command(command, self._swarm.view)
        return reply(await self._swarm.send(command))
