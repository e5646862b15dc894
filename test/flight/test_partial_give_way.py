"""A helicopter passes one end of a long swarm."""

import math

import pytest
from support.swarm import Swarm

from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.aircraft import Aircraft
from uav_deploy_ros.model.swarm import Duty, Phase, Reason, Table

# Hamlets at both ends of a row of cells. The one in the east needs a relay.
MISSION = """
site: {rows: 1, columns: 21, cell_spacing_m: 150}
fleet: {uavs: 3, height_m: 40, link_range_m: 900}
radio: {command: %s}
clients: {cells: {20: 90, 5: 400}, known: true, move_probability: 0}
"""
EAST_M = 1500


class Passed(Swarm):
    def __init__(self, command="direct", **mode):
        super().__init__(scenario_from_text(MISSION % command), **mode)
        self.passing, self.roster = None, self.coordinator.roster

    def step(self):
        if self.passing and self.now_s < self.passing[1] + 60:
            east_m, abeam_s = self.passing
            place_m = east_m, 40 * (self.now_s - abeam_s), 50
            self.coordinator.lookout.hear(
                Table(self.now_s, (Aircraft(place_m, 1, (0, 40, 0), 10),))
            )
            for vehicle in self.vehicles:
                assert math.dist(vehicle.position_m[:2], place_m[:2]) > 600 or vehicle.height_m < 1
        super().step()

    def spread(self):
        self.until(lambda: max(v.position_m[0] for v in self.vehicles) > EAST_M - 10)
        return sorted(self.roster.uavs, key=lambda uav: uav.state.position_m[0])

    def served(self, cell):
        return sum(r.served for r in self.aggregator.cells(self.now_s).rows if r.cell == cell)


def test_a_uav_well_off_the_track_works_on_and_one_in_the_field_waits_for_the_operators_word():
    swarm = Passed(wait_for_start=True)
    swarm.until(lambda: swarm.status.phase is Phase.READY).command("start")
    west, relay, tip = swarm.spread()
    swarm.passing, served = (EAST_M + 400, swarm.now_s + 80), swarm.served(5)
    relay_m = relay.state.position_m
    swarm.wait(80)
    assert [uav.duty for uav in (west, relay, tip)] == [Duty.FLYING, Duty.FLYING, Duty.GROUNDED]
    assert swarm.served(5) >= served + 70
    assert swarm.command("rejoin", tip.number) == (False, "an aircraft is still close")
    swarm.wait(60).command("hold")
    swarm.command("resume")
    swarm.restart_planner()
    assert not swarm.wait(30).uavs[tip.number].vehicle.armed
    assert relay.state.position_m == pytest.approx(relay_m, abs=2)
    assert swarm.command("rejoin")[0]
    assert not swarm.wait(9).uavs[tip.number].vehicle.armed
    served = swarm.served(20)
    swarm.until(lambda: swarm.served(20) > served, 120)


@pytest.mark.parametrize(("command", "then"), [("direct", Duty.FLYING), ("mesh", Duty.LANDING)])
def test_a_dependant_hovers_and_lands_only_if_it_would_be_out_of_command(command, then):
    swarm = Passed(command)
    _, relay, tip = swarm.spread()
    swarm.passing = 200, swarm.now_s + 75
    swarm.wait(25)
    assert (relay.duty, tip.duty) == (Duty.LANDING, then)
    assert tip.reason is (Reason.RELAY_GIVES_WAY if command == "direct" else Reason.SHELTER)
    swarm.until(lambda: relay.duty is tip.duty is Duty.FLYING and not swarm.roster.gives_way, 300)
    served = swarm.served(20)
    swarm.until(lambda: swarm.served(20) > served, 120)


def test_one_whose_route_leads_into_the_way_stops_short_and_need_not_land():
    swarm = Passed()
    swarm.until(lambda: max(v.position_m[0] for v in swarm.vehicles) > 500)
    swarm.passing, reasons = (1700, swarm.now_s + 80), set()
    while max(v.position_m[0] for v in swarm.vehicles) < EAST_M - 10:
        assert swarm.now_s < 600
        reasons |= {uav.reason for uav in swarm.wait(1).roster.uavs}
    assert Reason.AIRCRAFT_AHEAD in reasons and Reason.SHELTER not in reasons
