"""Flying a hover plan: one UAV stops at each point for as long as its transfers take."""

from itertools import accumulate

from uav_deploy_ros.flight.executive.task import Situation, Task, Traffic
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.kinds.hover.plan import HoverPlan
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.swarm import CellCount, Event, Outcome, Table
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.planning.route import Routing


class HoverTask(Task):
    """A slot is a stop. Its users count as served once it has run its planned time."""

    def __init__(self, plan: HoverPlan, points_m: Floats, outputs: Outputs) -> None:
        self._stops, self._points_m, self._out = plan.points, points_m, outputs
        self._served_after = [0, *accumulate(stop.users for stop in plan.points)]
        self.clients_total = self._served_after[-1]
        self._barred: set[int] = set()
        """Stops that lay in a zone when their turn came."""

    def clients_served(self, slot: int, cells: Table[CellCount]) -> int:
        missed = sum(self._stops[stop].users for stop in self._barred if stop < slot)
        return self._served_after[min(slot, len(self._stops))] - missed

    def verdict(self, situation: Situation) -> Outcome:
        if situation.slot < len(self._stops):
            return Outcome.UNFINISHED
        return Outcome.UNREACHABLE if self._barred else Outcome.COMPLETE

    def plan(self, situation: Situation, traffic: Traffic) -> Routing | None:
        stop = self._stops[situation.slot]
        self._barred.discard(situation.slot)
        if situation.sky.bars(self._points_m[situation.slot]):
            self._barred.add(situation.slot)
            return traffic.slot(situation, situation.places_m, 0.0)
        left_s = max(0.0, stop.stop_s - situation.dwelt_s)
        text = (
            f"Hover point {situation.slot + 1} of {len(self._stops)}: "
            f"{counted(stop.users, 'user')}, "
            f"{left_s:.0f} s{' more' if situation.dwelt_s else ''}"
        )
        self._out.event(Event(situation.now_s, "hover", text))
        return traffic.slot(situation, self._points_m[[situation.slot]], left_s)
