"""What `check` says of keeping places linked for `end.hold_s`."""

from collections.abc import Sequence
from dataclasses import replace

from uav_deploy_ros.kinds.kind import Assessment
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.planning.relays.reliefs import strength
from uav_deploy_ros.planning.transit.envelope import Envelope


def with_hold(rest: Assessment, scenario: Scenario, stations_m: Sequence[Vector]) -> Assessment:
    fleet, hold_s = scenario.mission.fleet, scenario.mission.end.hold_s or 0.0
    what = f"keeping every place linked for {hold_s:g} s"
    if (needed := strength(Envelope.of(scenario), scenario.battery, stations_m, hold_s)) is None:
        lack = f"fleet.battery_wh: {fleet.battery_wh:g} Wh leaves no time on station for {what}"
        return replace(rest, facts=rest.facts | {"hold": None}, shortfalls=(*rest.shortfalls, lack))
    batteries = counted(needed.batteries, "battery", "batteries")
    text = f"{what} takes {counted(needed.uavs, 'UAV')} and {batteries}"
    lacks, have = [], fleet.uavs + (fleet.spare_batteries or 0)
    if fleet.uavs < needed.uavs:
        lacks.append(f"{text}, and fleet.uavs is {fleet.uavs}")
    elif have < needed.batteries:
        lacks.append(f"{text}, and with fleet.spare_batteries there are {have}")
    return replace(
        rest,
        facts=rest.facts | {"hold": {"hold_s": hold_s, **needed._asdict()}},
        rows=(*rest.rows, ("cover", f"{text}, with {needed.stations} on station")),
        shortfalls=(*rest.shortfalls, *lacks),
    )
