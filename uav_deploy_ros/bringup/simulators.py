"""Which simulators this machine has, and whether one of them can fly a mission."""

from uav_deploy_ros.bringup.options import SIMULATORS, Options
from uav_deploy_ros.mission.file.schema import OUTSIDE_FAULTS
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.simulation.px4.install import find_px4, gazebo_version

PX4_FAULTS = (
    "crash",
    "link_loss",
    "uplink_loss",
    "downlink_loss",
    "low_battery",
    "gps_loss",
    "no_arm",
    "pilot",
    "bad_link",
)
VEHICLES_PER_CORE = {"sih": 7.0, "gazebo": 1.05}
"""How many one core flies cleanly at real time. Short of CPU, SIH's sensors time out, and
Gazebo, which does not wait for PX4, lets vehicles tumble."""
USUAL_SPEED = {"sih": 4.0, "gazebo": 1.0}
PX4_TOP_SPEED = 8.0


def missing(simulator: str) -> str | None:
    """What a simulator lacks on this machine and how to get it; `None` if it can run."""
    try:
        if simulator in ("sih", "gazebo"):
            find_px4(simulator)
        if simulator == "gazebo":
            gazebo_version()
    except InputError as error:
        return str(error)
    return None


def choose_simulator() -> str:
    """The most faithful simulator that is installed."""
    return next(name for name in ("gazebo", "sih", "embedded") if missing(name) is None)


def require_simulator(name: str, scenario: Scenario) -> None:
    """Raise an `InputError` unless this simulator is installed and can fly this mission."""
    if name not in SIMULATORS:
        raise InputError(f"there is no simulator {name!r}: use one of {', '.join(SIMULATORS)}")
    if name not in ("sih", "gazebo"):
        return
    if name == "sih" and scenario.relief:
        raise InputError(
            "site.terrain: SIH's ground is flat: fly this mission with --sim gazebo or embedded"
        )
    for index, fault in enumerate(scenario.mission.faults):
        if fault.kind not in (*PX4_FAULTS, *OUTSIDE_FAULTS):
            raise InputError(
                f"faults[{index}].kind: PX4 cannot be given a {fault.kind!r} fault: rehearse it "
                f"with the embedded simulator, or use one of {', '.join(PX4_FAULTS)}"
            )
    if problem := missing(name):
        raise InputError(f"the {name} simulator cannot run: {problem}")


def px4_speed(options: Options, scenario: Scenario, cores: int) -> float:
    """The most mission seconds per wall second at which PX4 is let run."""
    holds = VEHICLES_PER_CORE[options.simulator] * cores / len(scenario.uavs)
    usual = 1.0 if options.wait_for_start else USUAL_SPEED[options.simulator]
    return min(PX4_TOP_SPEED, holds, options.speed or usual)
