"""Writing a command's one output file without losing anybody's work."""

import os
from collections.abc import Collection
from pathlib import Path

from uav_deploy_ros.mission.file.writing import write_whole
from uav_deploy_ros.model.errors import InputError


def refuse_existing(path: Path, force: bool, suffixes: Collection[str] = ()) -> None:
    """Fail before the work is done if the file could not be written afterwards."""
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in one of {', '.join(suffixes)}.")
    if os.path.lexists(path) and not force:
        raise InputError(
            f"{path} exists, and is not overwritten. Name another file, or add --force."
        )
    if not os.path.isdir(path.parent):  # noqa: PTH112 (Path.is_dir raises on some bad names)
        raise InputError(f"{path}: there is no folder {path.parent}. Make it first.")


def write_new(path: Path, content: bytes, force: bool) -> None:
    """Create the file, whole or not at all. Only `force` replaces one."""
    try:
        write_whole({path: content}, force)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Name another.") from None
