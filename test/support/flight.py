"""A whole flight, started as a user starts it, and watched through the ground page."""

import contextlib
import json
import re
import shutil
import subprocess
import sys
import time
import urllib.request

import psutil
import pytest
from support.waiting import eventually

from uav_deploy_ros.bringup.simulators import missing
from uav_deploy_ros.model.resources import shared_file

LONGEST_S = 3600


class Flight:
    """A context manager, which ends the flight if the test does not see it out."""

    def __init__(self, folder, simulator, mission, *arguments, launch_file=None):
        if reason := missing(simulator):
            pytest.skip(reason)
        self.out, self._log = folder / simulator, folder / f"{simulator}.log"
        path = folder / "mission.yaml"
        path.write_text(mission)
        if launch_file is None:
            command = [sys.executable, "-m", "uav_deploy_ros", "fly", path]
            command += ["--sim", simulator, "--out", self.out]
        elif shutil.which("ros2"):
            command = ["ros2", "launch", shared_file("launch", launch_file)]
            command += [f"mission:={path}", f"out:={self.out}"]
        else:
            pytest.skip("needs `ros2 launch` on the PATH")
        with self._log.open("w") as log:
            self.process = subprocess.Popen([*command, *arguments], stdout=log, stderr=log)
        self._started_s = time.monotonic()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()
        print(self._log.read_text(), f"wall time {time.monotonic() - self._started_s:.0f} s")

    def until(self, condition):
        """The first state of the ground page that meets a condition."""

        def met():
            assert self.process.poll() is None, "the flight ended first"
            with contextlib.suppress(OSError):
                state = self._ask("state")
                return state if state["uavs"] and condition(state) else None

        return eventually(met, LONGEST_S, every_s=0.2)

    def command(self, name):
        return self._ask(f"commands/{name}", b"{}")

    def post(self, route, body):
        return self._ask(route, json.dumps(body).encode())

    def programs(self):
        """Every living process that names this run's folder, as the nodes, PX4 and gz do."""
        return [
            process
            for process in psutil.process_iter(["cmdline"])
            if str(self.out) in " ".join(process.info["cmdline"] or ())
        ]

    def kill(self, matches):
        (process,) = (p for p in self.programs() if matches(p.info["cmdline"]))
        process.kill()

    def summary(self):
        """Wait for the end, which must leave nothing running."""
        self.process.wait(LONGEST_S)
        eventually(lambda: not self.programs(), 10)
        return json.loads((self.out / "summary.json").read_text())

    def _ask(self, route, data=None):
        found = re.search(r"Ground control: (\S+)", self._log.read_text())
        if not found:
            raise ConnectionError
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(f"{found[1]}api/{route}", data, headers)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(request, timeout=30) as response:
            return json.load(response)
