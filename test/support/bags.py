"""A bag of a flight that is flown in one process."""

from contextlib import contextmanager

from uav_deploy_ros.mission.resolved import scenario_text
from uav_deploy_ros.model.swarm import Phase, Table
from uav_deploy_ros.model.vehicle import Odometry
from uav_deploy_ros.recording.writer import BagWriter
from uav_deploy_ros.wire import topics


@contextmanager
def recorded(swarm, folder):
    """Gives a function that records the present instant."""
    bag = BagWriter(folder, topics.instances(swarm.scenario.uavs), {"simulator": "embedded"})

    def write(topic, value, uav=0):
        bag.write(topic.name(uav), swarm.now_s, topic.encode(value, uav))

    def note():
        write(topics.STATUS, swarm.status)
        if swarm.now_s % 20 == 0 or swarm.status.phase is Phase.DONE:
            core = swarm.coordinator
            write(topics.CELLS, swarm.aggregator.cells(swarm.now_s))
            write(topics.ZONES, Table(swarm.now_s, core.changes.corners))
            write(topics.PLACES, Table(swarm.now_s, tuple(core.roster.state.places)))
        for number, uav in swarm.uavs.items():
            vehicle = uav.vehicle
            write(topics.STATE, uav.state, number)
            fix = Odometry(swarm.now_s, vehicle.position_m, vehicle.velocity_mps)
            write(topics.ODOM, fix, number)

    write(topics.MISSION, scenario_text(swarm.scenario))
    yield note
    assert not bag.close()
