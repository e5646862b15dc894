"""The way of each UAV through a mission, for an export."""

import math
from collections.abc import Sequence
from dataclasses import replace

from uav_deploy_ros.kinds.grid.cell_task import served_since
from uav_deploy_ros.mission.export.drawing import Route, Stop
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.swarm import Outcome, Phase
from uav_deploy_ros.simulation.swarm.forecast import plain_swarm
from uav_deploy_ros.simulation.swarm.plain import PlainUav
from uav_deploy_ros.simulation.swarm.swarm import InProcess

_SAME_STOP_M = 4.0


def routes(scenario: Scenario, slots: int) -> tuple[list[Route], bool]:
    """As flown with endless batteries, from pad to pad, and whether `slots` cut that short."""
    stops = {uav: [Stop(*at_m)] for uav, at_m in enumerate(scenario.pads_m.tolist(), 1)}
    swarm, cut = plain_swarm(scenario, batteries=False), False
    served: dict[int, int] = {}
    while slots and swarm.status.phase is not Phase.DONE:
        swarm.step()
        status = swarm.status
        for uav, step in swarm.coordinator.follower.flown:
            _go(stops[uav.number], step.end_m)
            if step.stay_s is not None and not swarm.task.slot_s:
                _stay(stops[uav.number], step.stay_s, status.slot)
        if swarm.task.slot_s:
            served = _stay_where_served(scenario, swarm, stops, served)
        working = status.phase is not Phase.LISTENING
        if status.slot >= slots and working and status.outcome is Outcome.UNFINISHED:
            cut = swarm.command("return")[0]
    return [Route(uav, tuple(own)) for uav, own in stops.items()], cut


def _stay_where_served(
    scenario: Scenario,
    swarm: InProcess[PlainUav],
    stops: dict[int, list[Stop]],
    before: dict[int, int],
) -> dict[int, int]:
    """Tours serve as they pass. A route that is flown alone must stop there instead."""
    served = {row.cell: row.served for row in swarm.aggregator.cells(swarm.now_s).rows}
    site, uavs = scenario.site, swarm.coordinator.roster.uavs
    each_s = scenario.mission.planner.serve_s / scenario.rules.capacity
    for cell, count in served_since(before, served).items():
        if cell != site.grid.base:
            centre_m = site.centres_m[cell].tolist()
            uav = min(uavs, key=lambda uav: math.dist(uav.state.position_m[:2], centre_m))
            own = stops[uav.number]
            places_m = [(own[-1].east_m, own[-1].north_m), *(s.end_m[:2] for s in uav.steps[:1])]
            inside_m = (at_m for at_m in places_m if site.cells_at([at_m])[0] == cell)
            _go(own, next(inside_m, uav.state.position_m))
            _stay(own, count * each_s, swarm.status.slot + 1)
    return served


def _go(stops: list[Stop], place_m: Sequence[float]) -> None:
    if math.dist(place_m[:2], (stops[-1].east_m, stops[-1].north_m)) > _SAME_STOP_M:
        stops.append(Stop(place_m[0], place_m[1]))


def _stay(stops: list[Stop], stay_s: float, slot: int) -> None:
    last = stops[-1]
    stops[-1] = replace(last, stay_s=last.stay_s + stay_s, slots=tuple(sorted({*last.slots, slot})))
