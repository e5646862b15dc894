"""A file that never makes its writer wait or fail."""

import os
import threading
from collections import deque
from pathlib import Path

WRITE_AGAIN_S = 0.5


class Spool:
    """Keeps bytes in memory until a thread has put them on the disk and synced them.

    What a full disk refuses is kept and tried again, so the file is always a prefix of what
    was written, and freeing some space in flight loses nothing.
    """

    def __init__(self, path: Path) -> None:
        self.error: OSError | None = None
        """Why the disk takes nothing at present."""
        self._path = path
        self._descriptor: int | None = None
        self._waiting: deque[bytes] = deque()
        self._taken = self._stored = 0
        self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def backlog_bytes(self) -> int:
        return self._taken - self._stored

    def write(self, data: bytes) -> None:
        if data:
            self._taken += len(data)
            self._waiting.append(data)

    def tell(self) -> int:
        return self._taken

    def flush(self) -> None:
        self._wake.set()

    def close(self) -> None:
        """Try once more. Afterwards `error` says whether the file is whole."""
        self._closing = True
        self._wake.set()
        self._thread.join()

    def _run(self) -> None:
        last = False
        while not last:
            self._wake.wait(WRITE_AGAIN_S if self.error else None)
            self._wake.clear()
            last = self._closing
            try:
                self._store()
                self.error = None
            except OSError as error:
                self.error = error
        if self._descriptor is not None:
            os.close(self._descriptor)

    def _store(self) -> None:
        if self._descriptor is None:
            self._path.parent.mkdir(exist_ok=True)
            self._descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
            # After a power cut a file is found only if the folders that name it were synced.
            for folder in self._path.absolute().parents[:3]:
                _sync_folder(folder)
        while self._waiting:
            data = self._waiting[0]
            count = os.write(self._descriptor, data)
            self._stored += count
            if count < len(data):
                self._waiting[0] = data[count:]
            else:
                self._waiting.popleft()
        os.fsync(self._descriptor)


def _sync_folder(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        return  # Some file systems cannot, and the recording is worth more than the guarantee.
