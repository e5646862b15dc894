"""The start of a run, as `fly` and `ros2 launch` both prepare and check it."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from uav_deploy_ros.bringup.options import Options, Request
from uav_deploy_ros.bringup.prepare import banner, prepare
from uav_deploy_ros.bringup.resuming import Resumed, earlier_run
from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.ground.tiles import Tiles
from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.recording.reader import open_bag
from uav_deploy_ros.wire import topics


def brief(
    request: Request, chosen: dict[str, Any], held: contextlib.ExitStack
) -> tuple[Run, list[str]]:
    """The prepared run, and what its operator is told. `chosen` has fields of `Options`."""
    before = earlier_run(request.resume) if request.resume else None
    if before and not request.mission:
        scenario = load_scenario(before.folder / "mission.yaml", request.planner, request.seed)
        scenario = replace(scenario, mission=scenario.mission.with_keys(faults=[]))
    else:
        scenario = load_scenario(request.mission, request.planner, request.seed)
    resumed = _resumed(before, scenario) if before else None
    options = replace(Options(before.options.simulator) if before else Options(), **chosen)
    warnings = _tile_warnings(options.tiles, scenario.site)
    run = prepare(scenario, options, request.out, held, resumed)
    return run, [*warnings, *banner(run, scenario), *(resumed.lines(run) if resumed else ())]


def _resumed(before: Run, scenario: Scenario) -> Resumed:
    from uav_deploy_ros.analysis.earlier import left_by, refuse_another_job
    from uav_deploy_ros.ground import console

    if before.folder.resolve() in console.running_runs(console.command_lines()):
        raise InputError(f"--resume {before.folder}: that flight is still running")
    refuse_another_job(before, scenario)
    return Resumed(before, left_by(before).with_listed(scenario.mission.clients.cells or {}))


def _tile_warnings(tiles: str | None, site: Site) -> list[str]:
    """A file that holds no tiles at all is refused."""
    if tiles is None:
        return []
    with contextlib.closing(Tiles(Path(tiles))) as background:
        return [f"warning: {warning}"] if (warning := background.warning(site)) else []


def planner_is_recorded(run: Run) -> bool:
    """Whether the recorder has heard the planner."""
    with contextlib.suppress(InputError):
        status = open_bag(run.bag).topics.get(topics.STATUS.name())
        return bool(status and status.count)
    return False
