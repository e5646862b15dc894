import numpy as np
import pytest
from support.models import BASE, write_model
from support.plans import run
from support.swarm import Swarm

from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import Outcome

LEVEL = f"site: {{{BASE}, rows: 9, columns: 9, cell_spacing_m: 90}}\n"
SITE = LEVEL.replace("rows", "terrain_unit: m, terrain: model.tif, rows")
FLEET = "fleet: {link_range_m: 700, height_m: 40}\n"


def ridge(east_m, _):
    return 800 + 70 * np.exp(-(((east_m - 160) / 50) ** 2))


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """Runs `place` or `hover` for users behind a ridge, and loads the mission that flies it."""
    monkeypatch.chdir(tmp_path)
    write_model(tmp_path / "model.tif", ridge)
    (tmp_path / "users.csv").write_text("x_m,y_m,data_mb\n320,0,1\n330,20,1\n")

    def plan(command, *options, site=SITE, more=""):
        (tmp_path / "site.yaml").write_text(site + FLEET)
        words = [command, "users.csv", "--mission", "site.yaml", "--out", "plan.json", *options]
        if run(*words):
            return None
        return load_text(f"{SITE}{FLEET}plan: plan.json\n{more}", tmp_path / "mission.yaml")

    return plan


def test_a_cover_plan_gets_a_relay_on_the_ridge_and_flies_linked(planned):
    scenario = planned("place", more="end: {hold_s: 30}")
    assert len(scenario.uavs) == 2
    swarm = Swarm(scenario).finish()
    assert (swarm.status.outcome, swarm.unlinked_s) == (Outcome.COMPLETE, 0)


def test_a_plan_for_level_ground_is_refused_where_the_ridge_cuts_it(planned):
    with pytest.raises(InputError, match="cuts a link that the plan needs"):
        planned("place", site=LEVEL)


def test_hover_points_stay_in_sight_of_the_base(planned):
    scenario = planned("hover", "--anywhere")
    assert max(point["x_m"] for point in scenario.mission.plan["points"]) < 200
    swarm = Swarm(scenario).finish()
    assert (swarm.status.outcome, swarm.unlinked_s) == (Outcome.COMPLETE, 0)


def test_a_circle_that_the_ridge_hides_is_refused(planned, capfd):
    assert planned("hover", "--circle-m", "300") is None
    assert "hides part of a circle" in capfd.readouterr().err
