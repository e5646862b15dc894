"""A mission with faults, and with what the operator does when: flown, shrunk, and saved."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import shapely

from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.mission.file.document import parse_yaml, write_yaml
from uav_deploy_ros.model.swarm import Phase
from uav_deploy_ros.simulation.swarm.judge import ACTS
from uav_deploy_ros.simulation.swarm.swarm import DeskSwarm

Act = tuple[float, str, Any]
"""A time, a command or one of `RESTARTS`, and its UAV or 0. Or `plans_take` or `crash_laptop`, and
the seconds; `avoid`, and a square's middle and side; `lift`, and a zone; `place`, and its spot.
"""
RESTARTS = ("restart_planner", "restart_bridge")
_ACTS_LINE = re.compile(r"^# op: (.*)$", re.MULTILINE)
_BATTERIES_LONG = 2.5


@dataclass(frozen=True)
class Drill:
    mission: dict[str, Any]
    """The keys of its mission file, but for the faults."""
    faults: tuple[dict[str, Any], ...] = ()
    acts: tuple[Act, ...] = ()

    @classmethod
    def read(cls, text: str) -> "Drill":
        """A mission file, whose acts are a comment, as `text` writes them."""
        mission = dict(parse_yaml(text, "the drill").content)
        acts = json.loads(match[1]) if (match := _ACTS_LINE.search(text)) else []
        return cls(mission, tuple(mission.pop("faults", ())), tuple(map(tuple, acts)))

    @property
    def text(self) -> str:
        acts = f"# op: {json.dumps(self.acts)}\n" if self.acts else ""
        return acts + write_yaml(self.mission | {"faults": list(self.faults)})

    def fly(self, each_step: Callable[[DeskSwarm], None] = lambda _: None) -> DeskSwarm:
        swarm = DeskSwarm(load_text(self.text, Path("drill.yaml")))
        due = sorted(self.acts, key=lambda each: each[0])[::-1]
        limit_s = 1800 + _BATTERIES_LONG * swarm.scenario.battery.endurance_s
        while swarm.status.phase is not Phase.DONE:
            if swarm.now_s > limit_s:
                swarm.judge.find(ACTS, f"the run is still {swarm.status.phase.name.lower()}")
                break
            while due and due[-1][0] <= swarm.now_s:
                act(swarm, *due.pop()[1:])
            each_step(swarm)
            swarm.step()
        return swarm

    def shrunk(self, promise: int) -> "Drill":
        """With as few faults and acts as still break this promise."""
        for smaller in self._smaller():
            if any(finding.promise == promise for finding in smaller.fly().judge.broken):
                return smaller.shrunk(promise)
        return self

    def _smaller(self) -> Iterator["Drill"]:
        for index, (at_s, name, _) in enumerate(self.acts):
            # A hold lasts until the operator ends it, so it goes before what ends it does.
            if not any(n == "hold" and t <= at_s for t, n, _ in self.acts) or name == "hold":
                yield replace(self, acts=self.acts[:index] + self.acts[index + 1 :])
        for index in range(len(self.faults)):
            yield replace(self, faults=self.faults[:index] + self.faults[index + 1 :])


def act(swarm: DeskSwarm, name: str, what: Any) -> None:
    if "laptop" in swarm.dead:
        return
    if name == "restart_planner":
        swarm.restart_planner()
    elif name == "restart_bridge":
        swarm.uavs[what].restart_bridge()
    elif name == "plans_take":
        swarm.plans_take_s = what
    elif name == "crash_laptop":
        swarm.crash_laptop(what)
    elif name == "avoid":
        swarm.avoid(shapely.Point(what[:2]).buffer(what[2] / 2, cap_style="square"))
    elif name == "lift":
        swarm.lift(what)
    elif name == "place":
        swarm.add_place("A call", 2, *what)
    else:
        swarm.command(name, what)
