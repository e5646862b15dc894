"""`uav-deploy fly`."""

import contextlib
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.bringup.prepare import banner, prepare
from uav_deploy_ros.bringup.resuming import Resumed, earlier_run
from uav_deploy_ros.bringup.run import Options, Run, uav_numbers
from uav_deploy_ros.bringup.supervisor import Supervisor
from uav_deploy_ros.cli.briefing import planner_is_recorded, tile_warnings
from uav_deploy_ros.cli.debrief import debrief
from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError


def fly(
    mission: Annotated[
        Path | None, typer.Argument(help="A mission file. Left out: the default mission.")
    ] = None,
    sim: Annotated[
        str | None,
        typer.Option(help="embedded (the default), sih, gazebo, or none for real vehicles."),
    ] = None,
    resume: Annotated[
        Path | None,
        typer.Option(
            metavar="RUN", help="Go on from this run, by default with its mission and --sim."
        ),
    ] = None,
    planner: Annotated[str | None, typer.Option(help="Replaces the mission's planner.")] = None,
    seed: Annotated[int | None, typer.Option(help="Replaces the mission's seed.")] = None,
    speed: Annotated[
        float | None, typer.Option(help="At most this many times real time, in simulation.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A new folder for the run. Left out: runs/DATE-TIME.")
    ] = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait for the operator's start in simulation too.")
    ] = False,
    display: Annotated[bool, typer.Option("--display", help="Open Gazebo's window.")] = False,
    no_ui: Annotated[bool, typer.Option("--no-ui", help="Serve no ground page.")] = False,
    ui_port: Annotated[int | None, typer.Option(help="Left out: 8080 or the next free.")] = None,
    ui_host: Annotated[
        str, typer.Option(help="Any address but loopback gets a token.")
    ] = "127.0.0.1",
    tiles: Annotated[Path | None, typer.Option(help="An MBTiles file for the map.")] = None,
    open_discovery: Annotated[
        bool, typer.Option("--open-discovery", help="Let ROS nodes on other hosts join.")
    ] = False,
    companions: Annotated[
        str, typer.Option(help="UAVs whose bridges run on their own computers, such as 2,3.")
    ] = "",
    adsb: Annotated[
        str | None,
        typer.Option(
            help="dump1090's aircraft.json, as a file or an address, or sbs://HOST:30003."
        ),
    ] = None,
    qnh: Annotated[
        float | None, typer.Option(help="The day's air pressure at sea level, in hPa.")
    ] = None,
    tak: Annotated[
        str | None, typer.Option(help="Send the swarm to a TAK server, such as tcp://HOST:8087.")
    ] = None,
) -> None:
    """Fly a mission, and leave its bag, summary and report."""
    before = earlier_run(resume) if resume else None
    if before and not mission:
        scenario = load_scenario(before.folder / "mission.yaml", planner=planner, seed=seed)
        scenario = replace(scenario, mission=scenario.mission.with_keys(faults=[]))
    else:
        scenario = load_scenario(mission, planner=planner, seed=seed)
    resumed = _resumed(before, scenario) if before else None
    for line in tile_warnings(tiles, scenario.site):
        _show(line)
    options = Options(
        simulator=sim or (before.options.simulator if before else "embedded"),
        speed=speed,
        display=display,
        wait_for_start=wait,
        ui=not no_ui,
        ui_host=ui_host,
        ui_port=ui_port,
        open_discovery=open_discovery,
        companions=uav_numbers(companions),
        adsb=adsb,
        qnh_hpa=qnh,
        tak=tak,
        tiles=None if tiles is None else str(tiles.resolve()),
    )
    with contextlib.ExitStack() as held:
        run = prepare(scenario, options, out, held, resumed)
        for line in (*banner(run, scenario), *(resumed.lines(run) if resumed else ())):
            _show(line)
        exits = Supervisor(run, _show, lambda: planner_is_recorded(run)).fly()
    status = debrief(run) if exits.worth_a_report else 1
    if exits.failure is not None:
        status, cause = exits.failure
        print(f"error: {cause}", file=sys.stderr)
    raise typer.Exit(status)


def _resumed(before: Run, scenario: Scenario) -> Resumed:
    from uav_deploy_ros.analysis.earlier import left_by, refuse_another_job
    from uav_deploy_ros.ground import console

    if before.folder.resolve() in console.running_runs(console.command_lines()):
        raise InputError(f"--resume {before.folder}: that flight is still running")
    refuse_another_job(before, scenario)
    return Resumed(before, left_by(before).with_listed(scenario.mission.clients.cells or {}))


def _show(line: str) -> None:
    with contextlib.suppress(OSError):  # A closed terminal must not end the flight.
        print(line, flush=True)
