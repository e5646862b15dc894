"""`tours` in flight. It flies slots for as long as they reach everyone, and else chains."""

import math

import numpy as np

from uav_deploy_ros.flight.executive.task import Situation, Traffic
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.kinds.grid import reach
from uav_deploy_ros.kinds.grid.cell_task import CellTask, patience_slots
from uav_deploy_ros.kinds.grid.tours.chains import ChainFlight
from uav_deploy_ros.kinds.grid.tours.phone_wishes import PhoneWishes
from uav_deploy_ros.kinds.grid.tours.setting import tour_slot_s
from uav_deploy_ros.kinds.grid.tours.slots import SlotFlight
from uav_deploy_ros.kinds.grid.tours.wishes import Calls, ClientWishes
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.phones import LONGEST_SCAN_S, WORTHWHILE_VISIT_S
from uav_deploy_ros.model.swarm import Event, Outcome
from uav_deploy_ros.planning.route import Routing
from uav_deploy_ros.planning.transit.envelope import Envelope


class ToursTask(CellTask):
    def __init__(self, scenario: Scenario, outputs: Outputs, wishes: Calls | None = None) -> None:
        super().__init__(scenario, outputs)
        self.slot_s, self.urgent_stay_s = tour_slot_s(scenario), scenario.mission.planner.serve_s
        self._is_slow = self._phones or scenario.mission.clients.are_searched_for
        if self._is_slow:
            self.least_stay_s, self.urgent_stay_s = WORTHWHILE_VISIT_S, LONGEST_SCAN_S
        self._wishes = wishes or (PhoneWishes if self._is_slow else ClientWishes)(scenario)
        self._chains = ChainFlight(scenario, self._wishes, outputs)
        self._slots: SlotFlight | None = SlotFlight(scenario, outputs)
        self._chosen_for: object = None
        self._told, self._sky = np.zeros(0), Envelope.of(scenario)

    def warm_up(self) -> None:
        self._choose(len(self._scenario.uavs))
        (self._slots or self._chains).warm_up()
        self.beyond(len(self._scenario.uavs))

    def is_due(self, situation: Situation) -> bool:
        if self._slots is None or situation.sky.zones:
            return self._chains.is_due(situation)
        return self._slots.is_due(situation, self.has_heard)

    def verdict(self, situation: Situation) -> Outcome:
        verdict = super().verdict(situation)
        if self._slots or (verdict is Outcome.QUIET and self._scenario.mission.end.quiet_slots):
            return verdict
        verdict = self._chains.verdict(situation, verdict, self.cells_left(situation))
        ferrying = self._chains.ferrying
        if verdict is Outcome.UNFINISHED or situation.ferried_to:
            return Outcome.UNFINISHED
        if ferrying.wanted(situation, self.closed(situation)):
            return Outcome.BATTERIES_SPENT if ferrying.is_spent else Outcome.UNFINISHED
        return verdict

    def reaches(self, cell: int, uavs: int) -> bool:
        ferries = uavs and self._scenario.mission.fleet.ferry
        by_chain = super().reaches(cell, uavs)
        return by_chain or bool(ferries and self._chains.ferrying.reaches(self._sky, cell))

    def what_goes(self, cell: int, uavs: int) -> str:
        by_ferry = self.beyond(uavs)[cell]
        return "a ferry goes there" if by_ferry else super().what_goes(cell, uavs)

    def plan(self, situation: Situation, traffic: Traffic) -> Routing | None:
        if why := self._choose(situation.fleet, bool(situation.sky.zones)):
            text = f"The relays stand still from now on, as {why}"
            self._out.event(Event(situation.now_s, "relays", text))
        if self._slots:
            plan, expected = self._slots.plan(situation, traffic), self._slots.expected
        else:
            plan = self._chains.plan(situation, traffic, ~self.closed(situation))
            expected = self._wishes.expected
        if self._slots or not np.array_equal(expected, self._told):
            self._told = expected
            self.publish_belief(situation.now_s, expected)
        return plan

    def _choose(self, uavs: int, zoned: bool = False) -> str:
        """Says why, if it has just turned to chains. Those take up any state, and slots do not."""
        chosen_for = uavs, self._scenario.world.clear_range_m, zoned
        if self._slots is None or chosen_for == self._chosen_for:
            return ""
        self._chosen_for = chosen_for
        if (
            why := "a zone lies among the cells"
            if zoned
            else reach.why_chains(self._scenario, uavs)
        ):
            self._slots, self.launches_all = None, False
            # A chain may be minutes on its way to anybody, and phones end a search themselves.
            patience = math.inf if self._is_slow else patience_slots(self._scenario)
            self.quiet_slots = self._scenario.mission.end.quiet_slots or patience
        return why
