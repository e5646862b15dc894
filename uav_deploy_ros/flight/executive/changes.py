"""What the operator changes in flight: zones that come and go, and further places."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import shapely

from uav_deploy_ros.flight.executive.operator import Refused
from uav_deploy_ros.flight.executive.task import Task
from uav_deploy_ros.flight.executive.zones import Zones
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.incident import (
    AddedPlace,
    Lifting,
    Ruling,
    ZoneCorner,
    corners_of,
    zones_of,
)
from uav_deploy_ros.mission.site.airspace import inside
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.model.swarm import Level, Outcome, Phase
from uav_deploy_ros.model.words import counted, from_base

_LEAST_ROOM_M2 = 2500.0
_STORED_DIGITS = 2


class Changes:
    """A request may arrive more than once, and is then answered as before."""

    def __init__(
        self, site: Site, task: Task, roster: Roster, zones: Zones, phase: Callable[[], Phase]
    ) -> None:
        self._site, self._task, self._roster, self._state = site, task, roster, roster.state
        self._zones, self._phase = zones, phase
        self._rulings: dict[int, Ruling] = {}
        task.expect(self._state.places)

    @property
    def corners(self) -> tuple[ZoneCorner, ...]:
        return corners_of({n: shapely.from_wkt(text) for n, text in self._state.zones.items()})

    def avoid(self, corners: Sequence[ZoneCorner]) -> Ruling:
        return self._rule("avoid", corners[0].zone, lambda: self._avoid(corners))

    def lift(self, lifting: Lifting) -> Ruling:
        return self._rule("lift", lifting.request, lambda: self._lift(lifting.zone))

    def add_place(self, place: AddedPlace) -> Ruling:
        return self._rule("place", place.number, lambda: self._add(place))

    def _rule(self, name: str, request: int, change: Callable[[], tuple[int, str]]) -> Ruling:
        if request in self._rulings:
            return self._rulings[request]
        try:
            if self._phase() is Phase.DONE:
                raise Refused("the flight is over")
            number, text = change()
            ruling = Ruling(request, True, text, number)
        except Refused as refusal:
            ruling = Ruling(request, False, str(refusal))
        self._rulings[request] = ruling
        text = f"{name}: {'refused, ' * (not ruling.accepted)}{ruling.text}"
        level = Level.INFO if ruling.accepted else Level.WARNING
        self._roster.announce("change", text, level, subject=name)
        return ruling

    def _avoid(self, corners: Sequence[ZoneCorner]) -> tuple[int, str]:
        state, sky = self._state, self._roster.sky
        if len(corners) + len(self.corners) > limits.CORNERS_ADDED:
            raise Refused(f"the zones would have over {limits.CORNERS_ADDED:,} corners: lift some")
        (zone,) = zones_of(corners).values()
        if sky.with_zones(sky.zones.union(zone)).open_room.area < _LEAST_ROOM_M2:
            raise Refused("it leaves nowhere to fly: use Return or Land")
        before = sky.bars(self._site.centres_m).sum()
        state.zones_sent += 1
        state.zones[state.zones_sent] = shapely.to_wkt(zone, _STORED_DIGITS)
        follows = self._zones.redraw() or "no UAV is in it"
        barred = self._roster.sky.bars(self._site.centres_m)
        state.urgent[:] = [cell for cell in state.urgent if not barred[cell]]
        lost = int(barred.sum() - before) * self._task.takes_places
        follows += f"; {counted(lost, 'cell')} cannot be flown to while it stands" * bool(lost)
        return state.zones_sent, f"zone {state.zones_sent} is in force; {follows}"

    def _lift(self, zone: int) -> tuple[int, str]:
        if self._state.zones.pop(zone, None) is None:
            standing = ", ".join(map(str, self._state.zones)) or "none"
            raise Refused(f"there is no zone {zone}; in force: {standing}")
        return zone, "; ".join(filter(None, [f"zone {zone} is lifted", self._zones.redraw()]))

    def _add(self, place: AddedPlace) -> tuple[int, str]:
        state, site, place_m = self._state, self._site, place.position_m[:2]
        if not self._task.takes_places:
            raise Refused("this mission flies a plan, which has its own places")
        if len(state.places) >= limits.PLACES_ADDED:
            raise Refused(f"{limits.PLACES_ADDED} places have been added, which is the limit")
        cell = int(site.cells_at(place_m)[0]) if math.isfinite(sum(place_m)) else -1
        if cell < 0 or not inside(site, shapely.get_coordinates(shapely.Point(place_m)))[0]:
            raise Refused(f"it is outside the flying area, {from_base(*place_m)}")
        state.places.append(replace(place, number=len(state.places) + 1, cell=cell))
        state.finished[:] = [each for each in state.finished if each != cell]
        self._task.expect(state.places)
        if state.ending:
            follows = "the mission is ending, so it is kept for `fly --resume`"
            if state.outcome in (Outcome.COMPLETE, Outcome.QUIET):
                state.outcome = Outcome.UNREACHABLE
        elif cell == site.grid.base:
            follows = "the base serves it"
        elif self._roster.sky.bars(site.centres_m[cell]):
            follows = "a zone bars it, so no UAV goes there until that is lifted"
        elif not self._task.reaches(cell, len(self._roster.usable())):
            follows = "it is beyond the chain's reach, and is kept for the hand-over"
        else:
            state.urgent += [cell] * (cell not in state.urgent)
            follows = self._task.what_goes(cell, len(self._roster.usable()))
        people = counted(place.people, "person", "people")
        return len(state.places), f"{place.name}, with {people}, is in cell {cell}; {follows}"
