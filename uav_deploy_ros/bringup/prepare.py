"""Turning a mission and options into a run: all that can be refused before a process starts."""

import ipaddress
import math
import secrets
import socket
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from importlib.util import find_spec
from itertools import count
from pathlib import Path

from uav_deploy_ros.bringup.domain import claim_domain
from uav_deploy_ros.bringup.leftovers import end_last_page
from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.processes import MOST_LONE_BRIDGES, openness
from uav_deploy_ros.bringup.resuming import Resumed
from uav_deploy_ros.bringup.run import Endpoint, Run
from uav_deploy_ros.bringup.shared_memory import free_dead_ports, free_dead_segments
from uav_deploy_ros.bringup.vetting import vet
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.file.schema import PlannerKeys
from uav_deploy_ros.mission.resolved import scenario_text
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.responders.aircraft.altimetry import check_qnh
from uav_deploy_ros.responders.aircraft.receiver import receiver_source
from uav_deploy_ros.responders.tak.address import tak_address
from uav_deploy_ros.simulation.locks import claim

USUAL_UI_PORT = 8080
PHONES_SPEED = 4.0
"""Times real time, at most, unless another is asked for: real relays keep to wall time."""
_PHONE_PORTS = range(8200, 8300)
_FIRST_VEHICLE_PORT = 14540
_EMBEDDED_LINKS = 2
"""A large embedded swarm shares so many, as each costs a MAVSDK and its threads."""
_SIMULATED_PORTS = range(5600, 7400)
"""Below the ports of DDS, and those that the kernel hands out."""


def prepare(
    scenario: Scenario,
    options: Options,
    out: Path | None,
    held: ExitStack,
    resumed: Resumed | None = None,
) -> Run:
    """Check the request, claim ports and a ROS domain until `held` closes, and make the folder."""
    if out is not None:
        _require_unused(out)
    if options.speed is not None and not 0 < options.speed < math.inf:
        raise InputError(f"the speed must be a number above 0, not {options.speed}")
    vet(scenario, options.simulator)
    if find_spec("rclpy") is None:
        raise InputError("flying needs rclpy: source a ROS 2 installation (Jazzy or later)")
    options = _with_partners(resumed.options(options) if resumed else options, scenario)
    if scenario.mission.clients.source == "phones":
        options = _with_phones(options, scenario, held)
    if options.ui:
        options = _with_ground_page(options, held)
    endpoints = (
        _simulated(scenario, options.simulator, held)
        if options.simulated
        else real_endpoints(scenario)
    )
    domain_id = claim_domain(held)
    free_dead_ports()
    held.callback(free_dead_segments)
    try:
        run = Run(_make_folder(out).resolve(), options, endpoints, domain_id)
        run.save(scenario_text(scenario), resumed.taken_over(options) if resumed else None)
        if resumed:
            resumed.hand_on(run)
    except OSError as error:
        raise InputError(f"cannot write to {out or 'runs'}: {error.strerror}") from error
    return run


def banner(run: Run, scenario: Scenario) -> list[str]:
    """What the operator is told before the flight."""
    mission, options = scenario.mission, run.options
    autopilot = {
        "embedded": "the embedded simulator, which is not PX4",
        "sih": "PX4 SITL with SIH",
        "gazebo": "PX4 SITL with Gazebo",
        "none": "real autopilots",
    }[options.simulator]
    job = kind_of(mission).job(scenario)
    lines = [
        f"Flying {counted(mission.fleet.uavs, 'UAV')} ({job}, seed {mission.seed}) on {autopilot}",
        f"Run folder: {run.folder}",
        f"ROS_DOMAIN_ID={run.domain_id}",
    ]
    if options.ui:
        host = f"[{options.ui_host}]" if ":" in options.ui_host else options.ui_host
        if options.ui_host in ("0.0.0.0", "::"):
            host = socket.gethostname()
        token = f"?token={options.ui_token}" if options.ui_token else ""
        lines.append(f"Ground control: http://{host}:{options.ui_port}/{token}")
    if options.phone_port:
        lines.append(f"Be one of the phones: http://127.0.0.1:{options.phone_port}/")
    bridge = f"ROS_DOMAIN_ID={run.domain_id} ros2 run uav_deploy_ros bridge --ros-args"
    lines += [f"On UAV {uav}: {bridge} -p uav:={uav}" for uav in options.companions]
    lines += [f"warning: {warning}" for warning in (*scenario.warnings, openness(run)) if warning]
    if options.adsb and options.qnh_hpa is None:
        lines.append("warning: without --qnh, a pressure altitude is taken to be up to 300 m off")
    if not options.simulated and mission.clients.are_simulated:
        lines.append("This is a rehearsal: the vehicles are real, and the clients are simulated")
    if mission.clients.source == "radio" and not openness(run):
        lines.append(
            "Only payloads on this machine are heard; for others, name their hosts in "
            "ROS_STATIC_PEERS or pass --open-discovery"
        )
    usual = PlannerKeys().name
    if run.relay_data and mission.planner.name != usual and not mission.clients.known:
        lines.append(
            f"warning: only {usual} searches the whole area for phones; another planner steers by "
            "those that it hears, and may not find everyone"
        )
    if options.wait_for_start or not options.simulated:
        lines.append("Nothing arms until you press Start or run `uav-deploy command start`")
    return lines


def _require_unused(out: Path) -> None:
    if out.exists() and not (out.is_dir() and not any(out.iterdir())):
        raise InputError(f"{out} exists and is never overwritten: give a new folder for the output")


def _make_folder(out: Path | None) -> Path:
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
        return out
    stem = Path("runs") / time.strftime("%Y%m%d-%H%M%S")
    folder, attempts = stem, count(2)
    while True:
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            folder = stem.with_name(f"{stem.name}-{next(attempts)}")
        else:
            return folder


def _with_partners(options: Options, scenario: Scenario) -> Options:
    if options.companions and options.simulated:
        raise InputError("companions are for real vehicles: fly with --sim none")
    if strangers := set(options.companions) - set(scenario.uavs):
        raise InputError(f"companions: the mission has no UAV {min(strangers)}")
    check_qnh(options.qnh_hpa)
    adsb = options.adsb and receiver_source(options.adsb)
    if adsb and options.simulated and options.speed is None:
        options = replace(options, speed=1.0)  # Real aircraft fly in real time.
    return replace(options, adsb=adsb, tak=options.tak and tak_address(options.tak))


def _with_phones(options: Options, scenario: Scenario, held: ExitStack) -> Options:
    if not scenario.mission.clients.are_simulated:
        return options
    if options.simulator == "embedded" and not options.wait_for_start:
        options = replace(options, speed=options.speed or PHONES_SPEED)
    for port in _PHONE_PORTS:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            if claim(f"tcp-{port}", held):
                return replace(options, phone_port=port)
    raise RunError(f"no TCP port from {_PHONE_PORTS.start} to {_PHONE_PORTS[-1]} is free")


def _with_ground_page(options: Options, held: ExitStack) -> Options:
    host, asked = options.ui_host, options.ui_port
    if asked is not None and not 0 <= asked <= 65535:
        raise InputError(f"the ground page's port must be from 0 to 65535, not {asked}")
    problem = ""
    end_last_page(USUAL_UI_PORT if asked is None else asked)
    for port in range(USUAL_UI_PORT, USUAL_UI_PORT + 100) if asked is None else [asked]:
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            with socket.create_server((host, port), family=family) as probe:
                address, bound = probe.getsockname()[:2]
        except OSError as error:
            problem = error.strerror or str(error)
            continue
        if claim(f"tcp-{bound}", held):
            local = ipaddress.ip_address(address).is_loopback
            token = options.ui_token or (None if local else secrets.token_urlsafe(16))
            return replace(options, ui_port=bound, ui_token=token)
        problem = "another run has it"
    raise InputError(
        f"the ground page cannot listen on {host} port {USUAL_UI_PORT if asked is None else asked} "
        f"({problem}): choose another with --ui-port, or pass --no-ui"
    )


def _simulated(scenario: Scenario, simulator: str, held: ExitStack) -> tuple[Endpoint, ...]:
    free = (port for port in _SIMULATED_PORTS if _udp_is_free(port) and claim(f"udp-{port}", held))
    shared = simulator == "embedded" and len(scenario.uavs) > MOST_LONE_BRIDGES
    size = math.ceil(len(scenario.uavs) / _EMBEDDED_LINKS) if shared else 1
    ports = (port for port in free for _ in range(size))
    endpoints = tuple(
        Endpoint(f"udpin://127.0.0.1:{port}", uav)
        for uav, port in zip(scenario.uavs, ports, strict=False)
    )
    if len(endpoints) < len(scenario.uavs):
        raise RunError(f"too few UDP ports from {_SIMULATED_PORTS.start} up are free")
    return endpoints


def real_endpoints(scenario: Scenario) -> tuple[Endpoint, ...]:
    """Without `fleet.vehicles`, the ports that PX4 SITL instances 0 and up send to."""
    if vehicles := scenario.mission.fleet.vehicles:
        return tuple(Endpoint(v.address, v.system_id or n) for n, v in enumerate(vehicles, 1))
    return tuple(
        Endpoint(f"udpin://127.0.0.1:{_FIRST_VEHICLE_PORT + min(uav - 1, 9)}", uav)
        for uav in scenario.uavs
    )


def _udp_is_free(port: int) -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return False
    return True
