"""A thread for slow work, which does not keep the process from ending if the work never does."""

from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Thread
from typing import Any


class Worker:
    """Runs one job at a time, and calls `on_done` from its own thread after each."""

    def __init__(self, on_done: Callable[[], None]) -> None:
        self._jobs: SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = SimpleQueue()
        self._on_done = on_done
        Thread(target=self._run, daemon=True).start()

    def submit(self, work: Callable[[], Any]) -> "Future[Any]":
        future: Future[Any] = Future()
        self._jobs.put((future, work))
        return future

    def _run(self) -> None:
        while True:
            future, work = self._jobs.get()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except SystemExit:
                    future.set_exception(RuntimeError("a planner has called exit"))
                except Exception as error:
                    future.set_exception(error)
                self._on_done()
