"""A forecast in words, and what it shows to fall short."""

from collections.abc import Iterator

from uav_deploy_ros.kinds.kind import Forecast
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.simulation.people.population import total_clients


def shortfalls(scenario: Scenario, expected: Forecast) -> Iterator[str]:
    mission, fleet = scenario.mission, scenario.mission.fleet
    needed, spares = expected.batteries - fleet.uavs, fleet.spare_batteries or 0
    if expected.out_of_range:
        yield f"fleet.battery_wh: {fleet.battery_wh:g} Wh does not last the way out and back"
    elif expected.stalled:
        served = expected.clients_served
        yield f"in rehearsal, planner {mission.planner.name} found no more after {served:,} clients"
    if needed > spares and not expected.out_of_range:
        least = "" if expected.finished else "at least "
        yield f"it needs {least}{needed} spare batteries, and fleet.spare_batteries is {spares}"
    limit_s = mission.end.time_limit_s
    if limit_s and expected.duration_s > limit_s:
        yield f"it takes {expected.duration_s:g} s, and end.time_limit_s is {limit_s:g}"


def doubt(scenario: Scenario, expected: Forecast | None) -> str:
    """Why the answer is not yes, where nothing is known to fall short."""
    if expected is None:
        return "The mission is valid. Time and batteries were not estimated."
    total = total_clients(scenario) * (not scenario.mission.clients.are_unknown)
    served = f", with {expected.clients_served:,} of {total:,} clients served" * bool(total)
    return (not expected.finished) * (
        f"The mission is valid, but the rehearsal stopped after {expected.duration_s / 60:,.0f} "
        f"min of flight{served}. A larger --rehearse-s may finish it."
    )


def rows(expected: Forecast, least_s: float | None) -> Iterator[tuple[str, str]]:
    about, slots = "about" if expected.finished else "over", counted(expected.slots, "slot")
    least = f"; no planner could take under {least_s / 60:,.1f} min" if least_s else ""
    yield "time", f"{about} {expected.duration_s / 60:,.0f} min and {slots}{least}"
    energy = f"{about} {expected.energy_per_uav_wh:,.0f} Wh for each UAV"
    yield "energy", f"{energy}; {counted(expected.batteries, 'battery', 'batteries')} in all"
