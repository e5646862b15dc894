"""Reading a mission file, with all that its kind adds and refuses."""

from dataclasses import replace
from pathlib import Path

from uav_deploy_ros.importers.account import Account
from uav_deploy_ros.importers.inputs import resolve_files
from uav_deploy_ros.importers.siting import path_of
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission import checks
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.document import Document, parse_yaml
from uav_deploy_ros.mission.file.problems import KeyProblem, located, under_key, validate
from uav_deploy_ros.mission.file.schema import Mission
from uav_deploy_ros.mission.file.text import decode, parse_json, read_bytes
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.resources import shared_file


def load_scenario(
    path: Path | None,
    planner: str | None = None,
    seed: int | None = None,
    account: Account | None = None,
) -> Scenario:
    """Read, check and resolve a mission file. `None` is the default mission.

    `account` gains what was understood of the files that it names.
    """
    path = shared_file("config", "default.yaml") if path is None else Path(path)
    text = decode(read_bytes(path, limits.MISSION_BYTES), path)
    return load_text(text, path, planner, seed, account)


def load_text(
    text: str,
    path: Path,
    planner: str | None = None,
    seed: int | None = None,
    account: Account | None = None,
) -> Scenario:
    """As `load_scenario`, for the text that a file at `path` holds or is about to hold."""
    document = parse_yaml(text, str(path))
    mission = validate(document)
    if planner is not None:
        # Options belong to the planner that they were written for.
        options = mission.planner.options if planner == mission.planner.name else {}
        mission = mission.with_keys(
            planner=mission.planner.with_keys(name=planner, options=options)
        )
    if seed is not None:
        mission = mission.with_keys(seed=validate(Document("--seed", {"seed": seed}, {})).seed)
    with located(document):
        checks.refuse_contradictions(mission)
        with under_key("plan"):
            mission, source = _with_plan(mission, path.parent)
            kind = kind_of(mission, source)
        mission, why = kind.with_planner(mission)
        scenario = resolve_files(kind.fit(mission, source), path.parent, account)
        scenario = kind.settle(replace(scenario, planner_why=why))
        checks.refuse_impossible(scenario)
        if mission.fleet.ferry and (why_not := kind.why_no_ferry(scenario)):
            raise KeyProblem("fleet.ferry", f"{why_not}. Remove it.")
    empty = [] if text.strip() else [f"{path}: the file is empty, so every key has its default."]
    return replace(
        scenario, warnings=(*empty, *scenario.warnings, *checks.reasons_to_stay_down(scenario))
    )


def _with_plan(mission: Mission, folder: Path) -> tuple[Mission, str]:
    """The mission with its plan's content in place of its name, and what to call that plan."""
    if not isinstance(mission.plan, str):
        return mission, "the plan"
    path = path_of(folder, mission.plan)
    content = parse_json(decode(read_bytes(path), path), path)
    if not isinstance(content, dict):
        raise InputError(f"{path}: is not a plan. `uav-deploy place` and `hover` make one.")
    return mission.with_keys(plan=content), str(path)
