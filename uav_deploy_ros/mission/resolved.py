"""The resolved mission as text, which a run's folder and its bag hold."""

from uav_deploy_ros.mission.file.document import parse_yaml, write_yaml
from uav_deploy_ros.mission.file.problems import located, validate
from uav_deploy_ros.mission.scenario import Scenario, resolve


def scenario_text(scenario: Scenario) -> str:
    """The resolved mission as YAML that needs no other file. Defaults are written out too."""
    mission = scenario.mission
    unused = {"site": {"rows", "columns"}} if mission.site.area else None
    content = mission.model_dump(mode="json", exclude=unused)
    # JSON has turned the cell numbers into text.
    content["clients"]["cells"] = mission.clients.cells
    content["planner"]["prior"] = mission.planner.prior
    if mission.flies_tours:
        del content["planner"]["move_range"]
    return write_yaml(content)


def scenario_from_text(text: str) -> Scenario:
    """The inverse of `scenario_text`."""
    document = parse_yaml(text, "the resolved mission")
    with located(document):
        return resolve(validate(document))
