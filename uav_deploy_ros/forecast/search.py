"""How long a whole search takes, and how much of it one set of batteries covers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from uav_deploy_ros.kinds.kind import Forecast
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.phones import LONGEST_SCAN_S, WHOLE_SEARCH
from uav_deploy_ros.model.words import counted


@dataclass(frozen=True)
class WholeSearch:
    """If nobody is found, unless the mission has clients to rehearse with."""

    duration_s: int
    batteries: int
    one_set_fraction: float
    scaled: bool
    """From the part that was rehearsed."""

    @classmethod
    def of(cls, scenario: Scenario, expected: Forecast) -> "WholeSearch | None":
        if not (searched := expected.searched_fraction) or not expected.energy_per_uav_wh:
            return None
        battery, scale = scenario.battery, 1.0 if expected.finished else 1 / searched
        # A UAV goes home with what is too little for one more stay.
        usable_wh = battery.capacity_wh * (battery.left_s() - LONGEST_SCAN_S) / battery.endurance_s
        sets = scale * expected.energy_per_uav_wh / max(usable_wh, 1e-3)
        uavs = len(scenario.uavs)
        batteries = expected.batteries if expected.finished else uavs * math.ceil(sets)
        one_set = searched * scale / (max(1.0, sets) if batteries > uavs else 1.0)
        return cls(
            round(scale * expected.duration_s), batteries, round(one_set, 2), not expected.finished
        )

    def in_words(self, expected: Forecast) -> str:
        batteries = counted(self.batteries, "battery", "batteries")
        return (
            f"about {self.duration_s / 60:,.0f} min and {batteries} in all"
            + f", going by the first {expected.searched_fraction:.0%}" * self.scaled
            + f"; one set of batteries covers {self.one_set_fraction:.0%} of the area"
        )

    def shortfalls(self, scenario: Scenario, expected: Forecast) -> Iterator[str]:
        mission = scenario.mission
        have = mission.fleet.uavs + (mission.fleet.spare_batteries or 0)
        if self.scaled and expected.batteries <= have < self.batteries:
            yield f"the search takes about {self.batteries} batteries, and there are {have}"


def unsearched(scenario: Scenario, expected: Forecast) -> Iterator[str]:
    if expected.finished and expected.searched_fraction < WHOLE_SEARCH:
        fix = "raise fleet.uavs" if scenario.mission.flies_tours else "use planner tours"
        yield f"only {expected.searched_fraction:.0%} of the area would be searched: {fix}"
