import os
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared():
    """The folder of sample files and PX4 recordings beside the checkout."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the sample files and PX4 recordings are not beside the checkout")
    return folder


def pytest_addoption(parser):
    parser.addoption("--px4", action="store_true", help="also run the tests on real PX4")
    parser.addoption("--sites", type=int, default=1, help="sites to fly in each elevation model")
    parser.addoption("--whole", action="store_true", help="fly long incidents at their full size")
    parser.addoption("--flights", type=int, default=2, help="seeded flights to hold the page to")


def pytest_generate_tests(metafunc):
    if "site_seed" in metafunc.fixturenames:
        metafunc.parametrize("site_seed", range(metafunc.config.getoption("--sites")))
    if "flight_seed" in metafunc.fixturenames:
        metafunc.parametrize("flight_seed", range(metafunc.config.getoption("--flights")))


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--px4"):
        later = pytest.mark.skip(reason="needs PX4 and many minutes: run `make test-px4`")
        for item in items:
            if item.get_closest_marker("px4"):
                item.add_marker(later)
