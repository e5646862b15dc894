"""The one validation of a loaded mission, which `check`, `fly` and the launch files go through."""

from uav_deploy_ros.bringup.simulators import require_simulator
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.fence import build_fence
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.text import refuse_guesses
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.simulation.people.population import total_clients


def vet(scenario: Scenario, simulator: str | None = None) -> None:
    """Raise `InputError` unless this simulator, or with `none` real vehicles, may fly the mission.

    Left out, it is real vehicles if the mission lists some, and else the embedded simulator.
    """
    mission, kind = scenario.mission, kind_of(scenario.mission)
    simulator = simulator or ("none" if mission.fleet.vehicles else "embedded")
    require_simulator(simulator, scenario)
    _refuse_past_limits(scenario, kind.follows_users)
    kind.vet(scenario)
    build_fence(scenario.site)
    if mission.clients.source == "phones" and not kind.carries_phones:
        raise KeyProblem(
            "clients.source", "a hover plan leaves before phones have joined. Use a cover plan."
        )
    if simulator == "none":
        _vet_for_real_vehicles(scenario)


def _refuse_past_limits(scenario: Scenario, follows_users: bool) -> None:
    keys, uavs = scenario.mission.clients, scenario.mission.fleet.uavs
    if uavs > limits.UAVS_FLOWN:
        raise KeyProblem(
            "fleet.uavs", f"{uavs} is over the limit of {limits.UAVS_FLOWN} in a flight. Use fewer."
        )
    most, what = limits.SIMULATED_CLIENTS, "clients"
    if keys.source == "phones":
        most, what = limits.SIMULATED_PHONES, "phones"
    elif follows_users:
        most, what = limits.SIMULATED_USERS, "users of a cover"
    if keys.are_simulated and (count := total_clients(scenario)) > most:
        raise KeyProblem(
            "clients",
            f"{count:,} are over the limit of {most:,} simulated {what} in a flight. Use fewer, "
            "and lower planner.capacity in proportion.",
        )


def _vet_for_real_vehicles(scenario: Scenario) -> None:
    mission, base = scenario.mission, scenario.mission.site.base
    if mission.clients.are_simulated and not mission.rehearsal:
        phones = mission.clients.source == "phones"
        raise KeyProblem(
            "clients.relay" if phones else "clients.source",
            "real vehicles would fly for simulated clients, and report people served whom nobody "
            f"heard. Set {'clients.relay' if phones else 'clients.source to radio or phones'}, or "
            "write `rehearsal: true` in the mission.",
        )
    if base.states("latitude") and not base.states("altitude_amsl_m"):
        raise KeyProblem(
            "site.base.altitude_amsl_m", "is left out. Real vehicles need the base's true altitude."
        )
    refuse_guesses(scenario.warnings)
