import re
from pathlib import Path

import pytest

from uav_deploy_ros import HexGrid, Rules, make_planner
from uav_deploy_ros.cli.main import main
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.planning.registry import ENTRY_POINT_GROUP, planner_for, planner_names

GRID, RULES = HexGrid.rectangle(3, 3), Rules(2)
DOC = Path(__file__).parents[2] / "docs" / "planners.md"


@pytest.mark.parametrize(
    ("name", "rules", "options", "message"),
    [
        ("beleif", RULES, {}, "no planner 'beleif'; use one of tours, belief, ga"),
        ("ga", RULES, {"popul": 3}, "no option 'popul'; it has population"),
        ("random", RULES, {"seed": 3}, "no option 'seed'; it has none"),
        ("ga", RULES, {"population": 2.5}, "population: must be a whole number"),
        ("adjacent", RULES, {"epsilon": "high"}, "epsilon: must be a number from 0 to 1"),
        ("ilp", RULES, {"time_limit_s": float("nan")}, "time_limit_s: must be a number"),
        ("belief", RULES, {"prior": {9: 1}}, "prior.* from 0 to 8, not 9"),
        ("belief", Rules(9), {}, "9 UAVs need a cell each, but only 8"),
        ("spiral", Rules(2, move_range=1), {}, "move_range: .* raise it to 2"),
    ],
)
def test_what_cannot_fly_is_refused_with_the_fix(name, rules, options, message):
    with pytest.raises(InputError, match=message):
        planner_for(name, GRID, rules, 0, options)


def test_a_planner_without_a_map_ignores_the_prior_so_that_one_mission_compares_all():
    assert planner_for("random", GRID, RULES, 0, {}, prior={0: 5.0}).plan


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a package on the path that registers the planner `mine`."""

    def install(module, source, attribute):
        (tmp_path / f"{module}.py").write_text(source)
        info = tmp_path / f"{module}-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {module}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[{ENTRY_POINT_GROUP}]\nmine={module}:{attribute}")
        monkeypatch.syspath_prepend(tmp_path)

    return install


def test_the_example_in_the_docs_serves_the_default_mission(install, capsys):
    source = re.search(r"```python\n(# fullest.py.*?)```", DOC.read_text(), re.DOTALL)[1]
    install("fullest", source, "Fullest")
    assert planner_names()[-1] == "mine"
    with pytest.raises(SystemExit, match="0"):
        main(["simulate", "--planner", "mine"])
    assert "mine served 200 of 200" in capsys.readouterr().out


def test_a_users_illegal_plan_is_never_used(install, capsys):
    source = "class P:\n def __init__(s, g, r, seed): ...\n def plan(s, o): return range(7)"
    install("careless", source, "P")
    with pytest.raises(SystemExit, match="1"):
        main(["simulate", "--planner", "mine"])
    assert "slot 0 breaks a rule: cell 0 is not joined" in capsys.readouterr().err


def test_a_planner_that_fails_to_load_is_named(install):
    install("broken", "import absent_package", "P")
    with pytest.raises(InputError, match=r"broken:P, which fails to load .*absent_package"):
        make_planner("mine", GRID, RULES)
