"""Finished cases on disk, a line each, so that a stopped benchmark resumes."""

import json
from pathlib import Path
from typing import Any

from uav_deploy_ros.model.errors import InputError

FILE_NAME = "cases.jsonl"
FORMAT_VERSION = 1


class Journal:
    """Results by case. It also marks its folder as one that the benchmark may write in."""

    def __init__(self, folder: Path, suite: str, fresh: bool) -> None:
        self._path = folder / FILE_NAME
        self.results: dict[str, Any] = {}
        header = json.dumps({"format_version": FORMAT_VERSION, "suite": suite})
        try:
            folder.mkdir(parents=True, exist_ok=True)
            text = self._path.read_text("utf-8", "replace") if self._path.exists() else ""
            lines = text.splitlines()
            if any(folder.iterdir()) and lines[:1] != [header]:
                raise InputError(
                    f"{folder} holds files that are not this version's results of the suite "
                    f"{suite!r}; give another --out"
                )
            if fresh or not lines:
                self._path.write_text(header + "\n", "utf-8")
                return
            if not text.endswith("\n"):
                self._append("")
        except OSError as error:
            raise InputError(
                f"cannot write in {folder}: {error.strerror}; give another --out"
            ) from error
        for line in lines[1:]:
            try:
                case, result = json.loads(line)
                self.results[case] = result
            except (ValueError, TypeError):
                continue  # Cut short when a run was killed; its case runs again.

    def add(self, case: str, result: Any) -> None:
        """Keep a result. It is read back through JSON, so resumed and new runs see the same."""
        line = json.dumps([case, result])
        self._append(line)
        self.results[case] = json.loads(line)[1]

    def _append(self, line: str) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(line + "\n")
