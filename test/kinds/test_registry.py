"""A kind and a reader that the product does not have, each added by one line."""

import numpy as np
from support.plans import cover_plan, run, write_mission
from support.swarm import Swarm

from uav_deploy_ros.flight.executive.task import Task
from uav_deploy_ros.importers.formats import source
from uav_deploy_ros.importers.shapes.features import Feature, Layer
from uav_deploy_ros.importers.users import read_users
from uav_deploy_ros.kinds import registry
from uav_deploy_ros.kinds.kind import Assessment, Kind
from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.model.swarm import Outcome

POST_M = np.array([[0.0, 120]])


class Watch(Task):
    clients_total = 0

    def verdict(self, situation):
        return Outcome.COMPLETE if situation.slot else Outcome.UNFINISHED

    def plan(self, situation, traffic):
        return traffic.slot(situation, POST_M, 10)


class Lookout(Kind):
    def assess(self, scenario):
        return Assessment({}, (("post", "120 m north"),))

    def job(self, scenario):
        return "a lookout"

    def planner_name(self, mission):
        return "lookout"

    def task(self, scenario, outputs, sighted):
        return Watch()


def test_a_new_kind_is_checked_exported_and_flown(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(registry.KINDS, "lookout", f"{__name__}:Lookout")
    path = write_mission(tmp_path, cover_plan(kind="lookout"), fleet={"uavs": 1})
    assert run("check", path, "--strict") == 0
    assert "120 m north" in capsys.readouterr().out
    assert run("export", path, tmp_path / "out.geojson") == 0
    swarm = Swarm(load_scenario(path))
    swarm.until(lambda: swarm.status.slot == 1)
    assert np.allclose(swarm.vehicles[0].position_m, (0, 120, 40), atol=2)
    assert swarm.finish().status.outcome is Outcome.COMPLETE


def test_a_new_reader_gives_clients(tmp_path, monkeypatch):
    def read(file):
        latitude, longitude = map(float, file.data.split()[1:])
        return Layer(file.path, features=[Feature("point", [[(longitude, latitude)]], 1)])

    entry = lambda file: file.data.startswith(b"PIN "), read
    monkeypatch.setattr(source, "READERS", (entry, *source.READERS))
    (tmp_path / "pin").write_text("PIN 47.5 8.25")
    assert read_users(tmp_path / "pin", None).degrees.tolist() == [[47.5, 8.25]]
