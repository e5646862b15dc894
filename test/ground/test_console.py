import asyncio

import pytest
from ground.scene import Scene

from uav_deploy_ros.ground.commands import Answer, OperatorCommand
from uav_deploy_ros.ground.console import find_run, hear, order
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.vehicle import Action


def node(folder):
    return ["python", "-m", "uav_deploy_ros.nodes", "planner", "--run", str(folder)]


@pytest.fixture
def runs(tmp_path):
    for name in "ab":
        (tmp_path / name / "state").mkdir(parents=True)
        (tmp_path / name / "state" / "run.json").touch()
    return tmp_path / "a", tmp_path / "b"


def test_the_only_flight_needs_no_naming(runs):
    assert find_run(None, [node(runs[0]), node(runs[0]), ["other", "--run", "x"], []]) == runs[0]


def test_of_two_flights_none_is_guessed(runs):
    with pytest.raises(InputError, match="choose one with --run"):
        find_run(None, map(node, runs))
    assert find_run(runs[1], map(node, runs)) == runs[1]


def test_a_flight_that_is_over_does_not_stand_for_the_next(runs):
    with pytest.raises(RunError, match="not running"):
        find_run(runs[0], [node(runs[1])])
    with pytest.raises(RunError, match="no flight"):
        find_run(None, [])
    with pytest.raises(InputError, match="not the folder of a run"):
        find_run(runs[0].parent, [])


def test_a_uav_that_was_never_heard_is_not_said_to_be_on_the_ground(monkeypatch):
    for name in ("HEAR_WITHIN_S", "HEAR_ALL_WITHIN_S"):
        monkeypatch.setattr(f"uav_deploy_ros.ground.console.{name}", 0.0)
    scene = Scene()
    scene.poll = lambda: None
    del scene.view.states[1]
    unheard, heard, *_ = asyncio.run(hear(scene))["uavs"]
    assert (unheard["in_air"], unheard["armed"], heard["in_air"]) == (None, None, True)


def test_an_order_is_followed_until_the_vehicles_have_acted():
    class Obeying(Scene):
        async def send(self, command):
            self.record("hold: the swarm stops")
            asyncio.get_running_loop().call_later(0.1, self.obey)
            return self.answer

        def obey(self):
            for uav in self.states:
                self.set(uav, action=Action.STOP, action_stamp_s=100.0)

    _, report = asyncio.run(order(Obeying(), OperatorCommand("hold"), wait_s=30))
    assert [effect["text"] for effect in report["effects"]] == ["stopped"] * 3


def test_a_refused_order_is_not_credited_with_an_earlier_ones_effects():
    scene = Scene()
    scene.record("resume: the swarm carries on")
    scene.answer = Answer(False, "the swarm is not held")
    assert asyncio.run(order(scene, OperatorCommand("resume"), wait_s=30)) == (scene.answer, None)
