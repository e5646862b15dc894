import os
import signal
import subprocess
import sys

import psutil
import pytest
from support.waiting import eventually

from uav_deploy_ros.simulation.tethered import Tethered

FAMILY = "sleep 300 & echo $! $$; trap '' TERM; sleep 300"
OWNER = f"""
import os, pathlib, sys, time
from uav_deploy_ros.simulation.tethered import Tethered
log, yielding = pathlib.Path(sys.argv[1]), sys.argv[2] == "True"
program = Tethered(["sh", "-c", {FAMILY!r}], os.environ, log, yielding)
time.sleep(300)
"""


def family(log):
    words = eventually(lambda: log.exists() and log.read_text().split())
    return [psutil.Process(int(word)) for word in words]


def gone(processes):
    try:
        return processes[0].status() == psutil.STATUS_ZOMBIE and gone(processes[1:])
    except psutil.NoSuchProcess:
        return gone(processes[1:])
    except IndexError:
        return True


@pytest.mark.parametrize(("paused", "yielding"), [(False, False), (True, False), (True, True)])
def test_a_program_and_its_children_end_when_their_owner_is_killed(tmp_path, paused, yielding):
    with subprocess.Popen([sys.executable, "-c", OWNER, tmp_path / "log", str(yielding)]) as owner:
        try:
            processes = family(tmp_path / "log")
            if paused:
                processes[1].suspend()
        finally:
            owner.kill()
    eventually(lambda: gone(processes))


def test_closing_ends_a_program_that_ignores_the_request(tmp_path):
    program = Tethered(["sh", "-c", FAMILY], os.environ, tmp_path / "log")
    processes = family(tmp_path / "log")
    program.send(signal.SIGTERM)
    program.close(0.05)
    eventually(lambda: gone(processes))


def test_its_errors_are_its_last_words(tmp_path):
    lines = "echo 'ERROR [init] no model'; echo 'ERROR [parameters] param export failed'; echo bye"
    program = Tethered(["sh", "-c", lines], os.environ, tmp_path / "log")
    program.close(20)
    assert program.last_words() == f"ERROR [init] no model (see {tmp_path / 'log'})"
