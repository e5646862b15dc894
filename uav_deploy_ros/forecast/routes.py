"""The way of each UAV through a mission, for an export."""

from collections.abc import Sequence

from uav_deploy_ros.mission.export.drawing import Route, Stop
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import plan_transit


def routes(scenario: Scenario, planned: Sequence[tuple[Floats, float]]) -> list[Route]:
    """Each UAV's way from its pad, through each set of places and its stay, and back to a pad."""
    envelope, at_m = Envelope.of(scenario), scenario.pads_m
    stops = [[Stop(east_m, north_m)] for east_m, north_m in at_m.tolist()]
    for slot, (goals_m, stay_s) in enumerate([*planned, (at_m, 0.0)], 1):
        transit = plan_transit(envelope, at_m, goals_m)
        if transit is None:
            raise RunError(f"no safe transit was found after slot {slot - 1}; export fewer --slots")
        for leg in transit.legs:
            for own, (east_m, north_m), length_m in zip(
                stops, leg.ends_m.tolist(), leg.lengths_m, strict=True
            ):
                if length_m > 0.5:
                    own.append(Stop(east_m, north_m))
        at_m = goals_m[list(transit.goal_of)]
        for own in stops if slot <= len(planned) else ():
            last = own.pop()
            own.append(Stop(last.east_m, last.north_m, last.stay_s + stay_s, (*last.slots, slot)))
    return [Route(uav, tuple(own)) for uav, own in enumerate(stops, 1)]
