"""What a resumed run takes from the bag and the state of an earlier one."""

import json

import pytest
from support.bags import recorded
from support.incident import Quick, listed

from uav_deploy_ros.analysis.earlier import left_by
from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.bringup.state_file import StateFile
from uav_deploy_ros.model.errors import InputError


@pytest.fixture
def cut_short(tmp_path):
    run, swarm = Run(tmp_path, Options(), (), 0), Quick(listed({3: 50}, side=3, uavs=1))
    run.state.mkdir()
    with recorded(swarm, run.bag) as note:
        swarm.fly(note, until=lambda: swarm.now_s > 60)
    return run, swarm.coordinator.roster.state.as_json() | {"urgent": [3]}


def test_the_state_adds_to_the_bag(cut_short):
    run, state = cut_short
    StateFile(run.checkpoint).write(state)
    earlier = left_by(run)
    assert (list(earlier.aloft), earlier.urgent) == ([1], [3])


def test_a_run_of_a_release_that_kept_no_such_state_goes_on_from_its_bag(cut_short):
    run, _ = cut_short
    run.checkpoint.write_text(json.dumps({"phase": 5}))
    earlier = left_by(run)
    assert earlier.served[3] > 0 and earlier.urgent == []


def test_a_state_that_cannot_be_read_is_named_and_not_passed_over(cut_short):
    run, state = cut_short
    StateFile(run.checkpoint).write(state | {"urgent": "all"})
    with pytest.raises(InputError, match=r"planner\.json is not a state .*\(urgent: "):
        left_by(run)
