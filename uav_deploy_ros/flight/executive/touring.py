"""A stretch of the mission in which UAVs fly their routes, while the next beat is planned.

UAVs leave for a battery and join again without a stop for the rest, as far as links allow. All
else that the swarm does as one ends the stretch, and a new one begins from rest.
"""

from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from uav_deploy_ros.flight.executive.manoeuvres import Manoeuvres, Steps
from uav_deploy_ros.flight.executive.roster import Roster
from uav_deploy_ros.flight.executive.routes import Routes
from uav_deploy_ros.flight.executive.swaps import Swaps
from uav_deploy_ros.flight.executive.task import Stations
from uav_deploy_ros.flight.executive.uav import STEERED, STRAYING, Purpose, Uav, places_m
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.swarm import Duty
from uav_deploy_ros.planning.transit.flow import plan_flow

BEATS_AHEAD = 2
"""A UAV goes on only if its battery allows this many more, and then the way home."""

Bound = tuple[list[Uav], Stations]


class Touring:
    def __init__(self, scenario: Scenario, roster: Roster, moves: Manoeuvres, swaps: Swaps) -> None:
        self._scenario, self._roster, self._moves, self._swaps = scenario, roster, moves, swaps
        self._routes = Routes(roster, moves)
        self._jammed = False
        self._over: dict[Uav, tuple[int, float]] = {}
        """The cell under each UAV, and since when."""
        self._served: set[int] = set()

    def begin(self, swarm: list[Uav], stations: Stations) -> bool:
        """False if these places need a transit, as they do after a jam or beside a stray UAV."""
        jammed, self._jammed = self._jammed, False
        self._routes, self._over = Routes(self._roster, self._moves), {}
        return not jammed and self._add(swarm, stations)

    def run(
        self,
        ask: Callable[..., "Future[Stations]"],
        count_slot: Callable[[set[int]], None],
        is_over: Callable[[], bool],
    ) -> Steps[Bound | None]:
        """Gives the last planned places, if they need a transit. Else the swarm is left braking."""
        roster, routes, moves = self._roster, self._routes, self._moves
        asked: tuple[list[Uav], Future[Stations]] | None = None
        bound: Bound | None = None
        asked_s = roster.now_s
        try:
            while not is_over() and self._sees_to_batteries() and not routes.are_jammed:
                self._note_service()
                if asked is None and bound is None and routes.run_short:
                    count_slot(self._served)
                    swarm = [uav for uav in roster.on(Duty.FLYING) if uav.errand is None]
                    booked_m = np.vstack([routes.booked_m, self._passing_m()])
                    ends_m, self._served = routes.ends_m(swarm), set()
                    asked = (
                        swarm,
                        ask(
                            swarm, positions_m=ends_m, booked_m=booked_m, listening_since_s=asked_s
                        ),
                    )
                    asked_s = roster.now_s
                if asked and asked[1].done():
                    (swarm, work), asked = asked, None
                    unchanged = all(uav.duty is Duty.FLYING and not uav.errand for uav in swarm)
                    if unchanged and not self._add(swarm, work.result()):
                        bound = swarm, work.result()
                moves.computing = asked is not None
                routes.fly()
                if routes.are_flown and bound:
                    return bound
                if routes.are_flown and asked:
                    roster.wait("its planner")
                yield
        finally:
            moves.computing = False
        self._jammed = routes.are_jammed
        moves.brake(routes.uavs)
        return None

    def _add(self, swarm: list[Uav], stations: Stations) -> bool:
        routes, points_m = self._routes, stations.points_m
        if not stations.beat_s or self._roster.on(*STRAYING):
            return False
        if (flow := plan_flow(self._moves.envelope(), routes.ends_m(swarm), points_m)) is None:
            return False
        routes.add(swarm, flow, stations.beat_s)
        for uav, cell in zip(swarm, self._scenario.site.cells_at(points_m).tolist(), strict=True):
            uav.cell, uav.over_pad = cell, False
        ahead_s = BEATS_AHEAD * stations.beat_s
        if routes.need_relays:
            self._swaps.call_in(swarm, points_m, ahead_s)
        else:
            for uav, point_m in zip(swarm, points_m, strict=True):
                self._swaps.call_in([uav], point_m[None], ahead_s)
        return True

    def _sees_to_batteries(self) -> bool:
        """Send off those that leave, and launch those that are fit. False if all must stop."""
        roster, routes = self._roster, self._routes
        if any(uav.errand or uav.duty not in STEERED for uav in routes.uavs):
            return False
        for uav in roster.on(Duty.LEAVING):
            if uav.errand is None:
                if not routes.release(uav):
                    return False
                roster.send(uav, Purpose.HOME, firm=False)
        self._moves.launch(self._swaps.fit_to_launch())
        return bool(routes.uavs)

    def _note_service(self) -> None:
        uavs, now_s = self._routes.uavs, self._roster.now_s
        for uav, cell in zip(
            uavs, self._scenario.site.cells_at(places_m(uavs)).tolist(), strict=True
        ):
            was, since_s = self._over.get(uav, (-1, now_s))
            self._over[uav] = cell, since_s if was == cell else now_s
            if now_s - self._over[uav][1] >= self._scenario.mission.planner.serve_s:
                self._served.add(cell)

    def _passing_m(self) -> Floats:
        """The places of those that have yet to leave the cell of a beat that is over."""
        uavs = self._routes.uavs
        booked = set(self._scenario.site.cells_at(self._routes.booked_m).tolist())
        return places_m([uav for uav in uavs if self._over[uav][0] not in booked])
