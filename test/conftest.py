import gc
import os
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")

ROOT = Path(__file__).resolve().parents[1]
FLIGHTS_AT_ONCE = 2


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


def spread(items):
    """Each test goes to the next free worker, but for two kinds that `--dist loadgroup` groups.

    Whole flights are long and take a dozen processes, so they start first, in a few queues.
    Tests that share a costly fixture of their module stay together.
    """
    items.sort(key=lambda item: not item.get_closest_marker("flight"))
    for number, item in enumerate(items):
        fixtures = item._fixtureinfo.name2fixturedefs.values()
        if item.get_closest_marker("flight"):
            item.add_marker(pytest.mark.xdist_group(f"flights-{number % FLIGHTS_AT_ONCE}"))
        elif any(each[-1].scope == "module" for each in fixtures):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}-{item.path.stem}"))


def pytest_collection_finish():
    """The collector need not walk the loaded libraries, nor a flight's records, so often."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    spread(items)
    if not config.getoption("--px4"):
        later = pytest.mark.skip(reason="needs PX4 and many minutes: run `make test-px4`")
        for item in items:
            if item.get_closest_marker("px4"):
                item.add_marker(later)
