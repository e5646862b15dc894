"""A flight that goes on from an earlier one, in one process."""

import math

import pytest
import shapely
from support.incident import Quick, listed, search
from support.swarm import Swarm

from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.model.swarm import Duty, Outcome, Phase
from uav_deploy_ros.model.vehicle import Mode


def cut_short_and_resumed(scenario, served, slower_mps=math.inf):
    """Gives the swarm, the cells that were done, and those that the second flight was low over."""
    swarm, visited = Quick(scenario), set()
    swarm.fly(until=lambda: swarm.status.clients_served >= served).command("return")
    cells = swarm.fly().cells
    done = {cell for cell, n in scenario.mission.clients.cells.items() if cells[cell].served >= n}
    for uav in swarm.uavs.values():
        uav.vehicle.battery_fraction = 1.0
    swarm.resume()

    def look():
        vehicles = (uav.vehicle for uav in swarm.uavs.values())
        slow_m = [each.position_m for each in vehicles if each.body.speed_mps < slower_mps]
        low_m = [at_m[:2] for at_m in slow_m if 20 < scenario.world.height_m(at_m) < 60]
        visited.update(scenario.site.cells_at(low_m).tolist())

    return swarm.fly(look), done, visited


@pytest.mark.parametrize("source", ["simulated", "phones"])
def test_a_resumed_flight_serves_the_rest_and_counts_nobody_twice(source):
    scenario = listed({27: 4, 21: 3, 3: 2}, uavs=1, source=source)
    swarm, done, visited = cut_short_and_resumed(scenario, 4)
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 9)
    assert done and visited & {27, 21, 3} == {27, 21, 3} - done


def test_the_valley_cut_short_and_resumed_serves_everyone_and_no_hamlet_again(shared, request):
    if not request.config.getoption("--whole"):
        pytest.skip("it takes half a minute: pass --whole")
    scenario = load_scenario(shared / "valley" / "listed.yaml")
    swarm, done, visited = cut_short_and_resumed(scenario, 14, slower_mps=1)
    print(f"{len(done)} hamlets were done at first")
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 36)
    assert 0 < len(done) < 4 and not done & visited


def test_a_resumed_search_keeps_its_ground_its_zones_and_its_places():
    swarm = Quick(search(5, 2))
    swarm.fly(until=lambda: sum(row.searched for row in swarm.cells.values()) > 10)
    swarm.avoid(shapely.box(-260, 60, -230, 90))
    swarm.command("return")
    assert "kept for `fly --resume`" in swarm.add_place("Mill", 2, 200, 0).text
    first = {cell for cell, row in swarm.fly().cells.items() if row.searched}
    swarm.resume()
    assert {cell for cell, row in swarm.cells.items() if row.searched} == first
    assert swarm.coordinator.roster.sky.zones.area == pytest.approx(900)
    assert (swarm.fly().status.outcome, swarm.status.clients_served) == (Outcome.QUIET, 2)


@pytest.mark.parametrize("down_s", [4, 25])
def test_after_a_crash_start_takes_over_the_vehicles_and_nothing_before_it(down_s):
    """The link is slow, so a vehicle still shows its failsafe after it was told to stop."""
    slow = [{"at_s": 30, "kind": "bad_link", "loss": 0, "delay_s": 0.5}]
    scenario = listed({53: 10, 45: 5}, 9, 3, fleet={"firmware": "v1.18"}, faults=slow)
    swarm = Swarm(scenario, wait_for_start=True)
    swarm.until(lambda: swarm.status.phase is Phase.READY).command("start")
    swarm.until(lambda: max(math.hypot(*v.position_m[:2]) for v in swarm.vehicles) > 300)
    swarm.crash_laptop()
    aloft = [vehicle for vehicle in swarm.wait(down_s).vehicles if vehicle.in_air]
    swarm.resume()
    sent = len(swarm.commands)
    swarm.until(lambda: swarm.status.phase is Phase.READY, 30)
    assert len(swarm.commands) == sent and len(aloft) == 3
    assert {vehicle.mode for vehicle in aloft} == {Mode.RETURN if down_s > 20 else Mode.HOLD}
    assert "takes over UAVs" in swarm.command("start")[1]
    flying = swarm.until(lambda: swarm.duties.count(Duty.FLYING) == 3, 15).coordinator.roster.uavs
    swarm.until(lambda: all(uav.ways[0].stamp_s > 0 for uav in flying), 30)
    assert (swarm.finish().status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 15)
    assert len(swarm.said("is taken over from the earlier run")) == 3
    assert not swarm.said("is down, at") and not swarm.said("a goto crossed")


def test_a_place_that_comes_too_late_is_not_called_done_and_the_next_flight_serves_it():
    swarm = Quick(listed({3: 2}, uavs=1))
    swarm.fly(until=lambda: swarm.status.outcome is Outcome.COMPLETE)
    assert "kept for `fly --resume`" in swarm.add_place("Mill", 2, 200, 0).text
    assert swarm.fly().status.outcome is Outcome.UNREACHABLE
    swarm.resume()
    assert (swarm.fly().status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 4)
