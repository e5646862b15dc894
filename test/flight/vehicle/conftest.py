import pytest
from support.lone_uav import FAR_M, SCENARIO, Uav

from uav_deploy_ros.model.vehicle import (
    Action,
    Progress,
    Readiness,
)


@pytest.fixture
def booting():
    return Uav(SCENARIO, 2)


@pytest.fixture
def ready(booting):
    booting.until(lambda: booting.state.readiness is Readiness.READY)
    return booting


@pytest.fixture
def hovering(ready):
    ready.do(Action.TAKEOFF)
    assert ready.finish() is Progress.DONE
    return ready


@pytest.fixture
def cruising(hovering):
    hovering.go(FAR_M)
    hovering.wait(8)
    assert hovering.vehicle.body.speed_mps > 7
    return hovering
