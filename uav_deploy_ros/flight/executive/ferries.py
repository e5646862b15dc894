"""UAVs on a ferry's trip: seeing them off, breaking a trip off, and noting what it has done.

A trip needs no order once it has begun. One that is broken off leaves an ordinary UAV, to which
every rule applies.
"""

import math
from dataclasses import replace

import numpy as np
import shapely

from uav_deploy_ros.flight.executive.rules import invoke
from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.dispatch import Dispatcher
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import COMMANDED, STEERED, STRAYING, Response, Uav
from uav_deploy_ros.flight.traffic.claims import own_return
from uav_deploy_ros.flight.traffic.clearance import Clearances
from uav_deploy_ros.model.swarm import Duty, Level, Reason
from uav_deploy_ros.model.trip import Trip
from uav_deploy_ros.model.vehicle import Action, Mode, Progress
from uav_deploy_ros.model.words import clock
from uav_deploy_ros.planning.returns.trips import CORRIDOR_ROOM_M, corridor

_ORDER_AGAIN_S = 2.0
_ALOFT = (*COMMANDED, *STRAYING)
_GOES_HOME = (Response.LEAVE, Response.HOME, Response.OWN_RETURN)


class Ferries:
    """Call `tend` at every tick, after the rules."""

    def __init__(self, roster: Roster, dispatcher: Dispatcher, clearances: Clearances) -> None:
        self._roster, self._dispatcher, self._clearances = roster, dispatcher, clearances
        self._ordered_s: dict[Uav, float] = {}
        self._late: set[Uav] = set()

    def send(self, uav: Uav, trip: Trip) -> None:
        """Unless another UAV may come into its corridor. Its task then asks again."""
        roster, urgent = self._roster, self._roster.state.urgent
        if not self._is_free(uav, trip):
            roster.wait("a free corridor", uav)
            return
        way = self._clearances.returns.store(uav, trip.way)
        uav.trip, uav.cell = replace(trip, way=way, urgent=trip.cell in urgent), trip.cell
        # A reply that is written from now on is not aboard, and calls for a further trip.
        urgent[:] = [cell for cell in urgent if cell != trip.cell]
        uav.over_pad = False
        roster.assign(uav, Duty.FERRY)

    def tend(self) -> None:
        roster = self._roster
        for uav in roster.uavs:
            if uav.trip is None:
                continue
            heard = uav.is_placed(roster.now_s)
            turned = uav.state.mode is Mode.RETURN or not uav.state.armed
            if heard and turned and not uav.trip.homeward:
                self._note_return(uav, uav.trip)
            if uav.duty not in STRAYING:
                self._close(uav, uav.trip)
            elif uav.duty is Duty.FERRY and heard:
                self._lead(uav, uav.trip)
            elif uav.trip.is_late(roster.now_s) and uav not in self._late:
                self._late.add(uav)
                ago = clock(roster.now_s - uav.trip.due_s)
                roster.tell(uav, f"was due back from its trip {ago} ago", Level.ERROR)

    def _is_free(self, uav: Uav, trip: Trip) -> bool:
        others = [other for other in self._roster.uavs if other is not uav]
        aloft = [other for other in others if other.duty in (*STEERED, Duty.LAUNCHING)]
        sky, clearances = self._roster.sky, self._clearances
        claims = clearances.claims(others)
        claims = claims.of([other.duty in _ALOFT for other in claims.owners]) + claims.at_level(sky)
        claims += clearances.gather([(u, each) for u in aloft for each in own_return(u)])
        gaps_m = shapely.distance(corridor(trip.way), np.array(claims.shapes, object))
        return bool((gaps_m >= sky.separation_m + CORRIDOR_ROOM_M - 1).all())

    def _lead(self, uav: Uav, trip: Trip) -> None:
        roster, state = self._roster, uav.state
        told = state.action if state.action_stamp_s >= uav.since_s else Action.NONE
        hovers = state.mode is Mode.HOLD and state.in_air
        failed = told is Action.FERRY and state.progress in (Progress.FAILED, Progress.REFUSED)
        late = roster.now_s - uav.since_s > limits.STORE_WAY_S
        if hovers and told is Action.STOP:
            roster.assign(uav, Duty.FLYING, "has broken off its trip", Level.WARNING)
        elif self._must_end(uav, trip) or (hovers and trip.homeward):
            self._order(uav, Action.STOP)
        elif hovers and (failed or late):
            invoke(roster, Reason.WAY_REFUSED, uav)
        elif hovers and told is not Action.FERRY and len(uav.ways) == 1 and uav.ways[0].stay_s:
            if math.isinf(trip.set_out_s):
                uav.trip = replace(trip, set_out_s=roster.now_s)
                due = f"is due back in {clock(trip.times_s[-1])}"
                roster.tell(uav, f"sets out as a ferry to cell {trip.cell}, and {due}")
            self._order(uav, Action.FERRY)
        elif uav.response > Response.WORK:
            roster.wait("the end of its trip", uav)

    def _must_end(self, uav: Uav, trip: Trip) -> bool:
        """One that is to come home, and is on its way there, flies on."""
        ahead_m = trip.way.rest_m(uav.state.position_m) if trip.homeward else trip.places_m
        if self._roster.sky.zones.intersects(shapely.LineString(ahead_m)):
            return True
        return uav.response > Response.WORK and not (trip.homeward and uav.response in _GOES_HOME)

    def _order(self, uav: Uav, action: Action) -> None:
        if self._roster.now_s >= self._ordered_s.get(uav, -math.inf) + _ORDER_AGAIN_S:
            self._ordered_s[uav] = self._roster.now_s
            self._dispatcher.order(uav, action)

    def _note_return(self, uav: Uav, trip: Trip) -> None:
        roster, state = self._roster, self._roster.state
        stayed = trip.has_stayed(roster.now_s, uav.state.position_m)
        uav.trip = replace(trip, homeward=True, urgent=trip.urgent and not stayed)
        if not stayed:
            roster.keep_down(uav)
            roster.tell(uav, f"has turned back before cell {trip.cell}", Level.WARNING)
            return
        state.finished += [trip.cell] * (trip.cell not in state.finished)
        roster.tell(uav, f"is on its way back from cell {trip.cell}")
        if trip.urgent and trip.cell not in state.urgent:
            text = f"Urgent cell {trip.cell} has been served"
            roster.announce("urgent", text, Level.INFO, cells=(trip.cell,))

    def _close(self, uav: Uav, trip: Trip) -> None:
        urgent, uav.trip = self._roster.state.urgent, None
        urgent += [trip.cell] * (trip.urgent and trip.cell not in urgent)
        self._late.discard(uav)
        if uav.duty in STEERED and not uav.ways:  # No bridge has told this run what it holds.
            self._clearances.returns.renew(uav)
