"""A hold on 30 UAVs with five pages open, and what a stalled page costs the others.

It flies the embedded simulator in real time, and opens the pages in headless Chromium. A hold is
timed from before the key press until the last bridge has acted on it, by the bridges' logs, and
until `/api/state` shows that. Rounds with and without a frozen page take turns.
"""

import contextlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.model.errors import RunError

PAGES = 5
_MISSION = "{site: {rows: 11, columns: 11}, fleet: {uavs: %d}, clients: {count: 3000}}"
_WATCH_S = 3.0
_READY_WITHIN_S = 300.0
_CHROMIUM_FLAGS = ("--disable-gpu", "--disable-background-networking", "--disable-component-update")
_NOTE_FRAMES = """
window.frameTimes = [];
window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url);
    this.addEventListener("message", () => frameTimes.push(performance.now() / 1000));
  }
};
"""
_HOLD_LINE = re.compile(r"\[(\d+\.\d+)\] stop heard: 'the operator holds")
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))

State = dict[str, Any]


def run(bench: Bench) -> Iterator[Results]:
    uavs, turns = (3, 1) if bench.quick else (30, 10)
    rounds: dict[bool, list[dict[str, float]]] = {False: [], True: []}
    with _browser() as browser, _flight(uavs) as (address, flight, logs):
        _wait(address, lambda state: state["phase"] is not None)
        pages = [_open(browser, address) for _ in range(PAGES)]
        _wait(address, lambda state: state["phase"] == "transit")
        node = next(child for child in flight.children() if "ground" in child.cmdline())
        for turn in range(turns):
            for stalled in rounds:
                with _frozen(pages[-1]) if stalled else contextlib.nullcontext():
                    rounds[stalled].append(_round(address, pages[:-1], node, logs))
            bench.console.print(f"{turn + 1} of {turns} turns")
    rows = [
        {
            "stalled_pages": int(stalled),
            "holds": len(each),
            "hold_median_s": median(r["hold_s"] for r in each),
            "hold_worst_s": max(r["hold_s"] for r in each),
            "shown_median_s": median(r["shown_s"] for r in each),
            "shown_worst_s": max(r["shown_s"] for r in each),
            "others_frames_per_s": median(r["frames_per_s"] for r in each),
            "others_worst_gap_s": max(r["gap_s"] for r in each),
            "node_cores": median(r["cores"] for r in each),
        }
        for stalled, each in rounds.items()
    ]
    yield Results("hold", f"Key press to every bridge, {uavs} UAVs and {PAGES} pages", rows)


def _round(address: str, pages: list[Any], node: psutil.Process, logs: Path) -> dict[str, float]:
    _wait(address, lambda state: any(uav["speed_mps"] > 1 for uav in state["uavs"]))
    for page in pages:
        page.evaluate("frameTimes.length = 0")
    node.cpu_percent()
    time.sleep(_WATCH_S)
    cores = node.cpu_percent() / 100
    for page in pages:
        while page.evaluate("frameTimes.length") < 2:
            time.sleep(0.1)
    frames_s = [page.evaluate("frameTimes") for page in pages]
    gaps_s = [later - earlier for each in frames_s for earlier, later in pairwise(each)]

    before_s = max(uav["action_stamp_s"] for uav in _state(address)["uavs"])

    def stopped(state: State) -> bool:
        return all(u["action"] == "stop" and u["action_stamp_s"] > before_s for u in state["uavs"])

    pressed_s = time.time()
    pages[0].keyboard.press("h")
    _wait(address, stopped, look_s=0.05)
    shown_s = time.time() - pressed_s
    pages[0].get_by_role("button", name="Resume").click()
    _wait(address, lambda state: state["phase"] == "transit")
    return {
        "hold_s": max(_held_s(log, pressed_s) for log in logs.glob("bridge*.log")) - pressed_s,
        "shown_s": shown_s,
        "frames_per_s": len(gaps_s) / sum(gaps_s),
        "gap_s": max(gaps_s),
        "cores": cores,
    }


def _held_s(log: Path, since_s: float) -> float:
    """When a process of bridges first passed a hold to all its vehicles."""
    for found in _HOLD_LINE.finditer(log.read_text()):
        if float(found[1]) >= since_s:
            return float(found[1])
    raise RunError(f"{log.name} does not show the hold")


def _state(address: str) -> State:
    with _DIRECT.open(f"{address}api/state", timeout=30) as response:
        return dict(json.load(response))


def _wait(address: str, condition: Callable[[State], bool], look_s: float = 0.25) -> None:
    until_s = time.monotonic() + _READY_WITHIN_S
    while time.monotonic() < until_s:
        with contextlib.suppress(OSError):
            if condition(_state(address)):
                return
        time.sleep(look_s)
    raise RunError("the benchmark's flight has stalled; run it on an idle machine")


def _open(browser: Any, address: str) -> Any:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(1000 * _READY_WITHIN_S)
    page.add_init_script(_NOTE_FRAMES)
    page.goto(address)
    page.locator("#uavs tr").first.wait_for()
    return page


@contextlib.contextmanager
def _frozen(page: Any) -> Iterator[None]:
    """The page's script stands still in the debugger, with its connection open."""
    debugger = page.context.new_cdp_session(page)
    debugger.send("Debugger.enable")
    debugger.send("Debugger.pause")
    yield
    debugger.send("Debugger.resume")  # An error, had it not been paused.
    debugger.detach()


@contextlib.contextmanager
def _browser() -> Iterator[Any]:
    path = shutil.which("chromium") or shutil.which("google-chrome")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        path = None
    if path is None:
        raise RunError("this suite needs chromium on PATH, and `pip install playwright`")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_CHROMIUM_FLAGS)


@contextlib.contextmanager
def _flight(uavs: int) -> Iterator[tuple[str, psutil.Process, Path]]:
    with tempfile.TemporaryDirectory() as folder:
        mission = Path(folder, "mission.yaml")
        mission.write_text(_MISSION % uavs)
        fly = [sys.executable, "-m", "uav_deploy_ros", "fly", str(mission), "--speed", "1"]
        options = ["--ui-port", "0", "--out", f"{folder}/run"]
        with subprocess.Popen([*fly, *options], stdout=subprocess.PIPE, text=True) as flight:
            try:
                found = (re.search(r"http://\S+", line) for line in flight.stdout or ())
                if (address := next(filter(None, found), None)) is None:
                    raise RunError("the benchmark's flight did not start")
                yield address[0], psutil.Process(flight.pid), Path(folder, "run", "logs")
            finally:
                flight.terminate()
                flight.communicate()
