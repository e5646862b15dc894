import pytest
from support import swarm


@pytest.fixture(params=["tours", "belief"])
def each_planner(request, monkeypatch):
    """The missions of `scenario_of` fly the default planner, and then a hex planner."""
    monkeypatch.setitem(swarm.DEFAULTS, "planner", request.param)
    return request.param
