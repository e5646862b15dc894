import json

import pytest
from support.fake_px4 import gz, px4_build, x500
from typer.testing import CliRunner

from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.simulators import choose_simulator, px4_speed, require_simulator
from uav_deploy_ros.cli.main import build_app
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.simulation.px4 import install

SCENARIO = scenario_from_text("fleet: {uavs: 7}")


@pytest.fixture(autouse=True)
def bare_machine(monkeypatch, tmp_path):
    monkeypatch.delenv("PX4_DIR", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "nothing"))
    monkeypatch.setattr(install, "PACKAGES", (tmp_path / "px4", tmp_path / "px4-gazebo"))


def test_the_best_installed_simulator_is_chosen(tmp_path, monkeypatch):
    assert choose_simulator() == "embedded"
    px4_build(tmp_path / "px4", "simulator_sih")
    assert choose_simulator() == "sih"
    x500(px4_build(tmp_path / "px4-gazebo", "gz_bridge") / "share/gz/models")
    assert choose_simulator() == "sih"
    gz(tmp_path / "gz", monkeypatch, "8.9.0")
    assert choose_simulator() == "gazebo"


@pytest.mark.parametrize("named", ["tree", "tree/build/px4_sitl_default"])
def test_px4_dir_may_name_a_source_tree_or_its_build(tmp_path, monkeypatch, named):
    root = px4_build(tmp_path / "tree/build/px4_sitl_default", "gz_bridge")
    x500(tmp_path / "tree/Tools/simulation/gz/models")
    monkeypatch.setenv("PX4_DIR", str(tmp_path / named))
    assert install.find_px4("gazebo").root == root


def test_a_wrong_px4_dir_is_an_error_even_with_a_package_installed(tmp_path, monkeypatch):
    px4_build(tmp_path / "px4", "simulator_sih")
    monkeypatch.setenv("PX4_DIR", "/no/such")
    with pytest.raises(InputError, match=r"PX4_DIR is /no/such.*make px4_sitl"):
        require_simulator("sih", SCENARIO)


def test_each_missing_part_of_gazebo_is_named(tmp_path, monkeypatch):
    def lacks(words):
        with pytest.raises(InputError, match=words):
            require_simulator("gazebo", SCENARIO)

    lacks("PX4 was not found: install PX4's `px4-gazebo` package")
    px4_build(tmp_path / "px4", "simulator_sih")
    lacks("built without Gazebo")
    root = px4_build(tmp_path / "px4-gazebo", "gz_bridge")
    lacks("no x500 model")
    x500(root / "share/gz/models")
    lacks("`gz` is not on the PATH")
    gz(tmp_path / "gz", monkeypatch, "7.9.0")
    lacks("7.9.0 is too old")


def test_an_unknown_simulator_is_refused():
    with pytest.raises(InputError, match="embedded, sih, gazebo, none"):
        require_simulator("gz", SCENARIO)


@pytest.mark.parametrize("kind", ["stuck", "gps_warning"])
def test_a_fault_that_px4_cannot_have_is_refused_before_flight(kind):
    scenario = scenario_from_text(f"faults: [{{at_s: 9, uav: 1, kind: {kind}}}]")
    require_simulator("embedded", scenario)
    with pytest.raises(InputError, match=rf"faults\[0\].kind.*{kind}.*embedded"):
        require_simulator("sih", scenario)


def test_gazebo_is_capped_by_the_cores_whatever_is_asked():
    assert px4_speed(Options("gazebo", speed=5), SCENARIO, cores=2) < 0.6
    assert px4_speed(Options("gazebo"), SCENARIO, cores=64) == 1
    assert px4_speed(Options("gazebo", speed=0.1), SCENARIO, cores=2) == 0.1


def test_sih_runs_fast_unless_a_person_is_watching():
    assert px4_speed(Options("sih"), SCENARIO, cores=2) > 1
    assert px4_speed(Options("sih", wait_for_start=True), SCENARIO, cores=2) == 1


def test_doctor_says_what_is_there_and_how_to_get_the_rest(tmp_path):
    px4_build(tmp_path / "px4", "simulator_sih")
    result = CliRunner().invoke(build_app(["doctor"]), ["doctor", "--json"])
    report = json.loads(result.stdout)
    checks = {check["name"]: check for check in report["checks"]}
    assert (result.exit_code, report["launch_simulator"]) == (0, "sih")
    assert checks["mavsdk"]["found"] and checks["sih"]["found"]
    assert not checks["gazebo"]["found"] and "install" in checks["gazebo"]["detail"]
