"""Where a report may go: never into a bag, and never over a file."""

import os
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path

from uav_deploy_ros.model.errors import InputError


def free_folder(name: str) -> Path:
    """`runs/NAME`, or with the first number that nothing has yet."""
    folders = (Path("runs") / (f"{name}-{n}" if n > 1 else name) for n in count(1))
    return next(folder for folder in folders if not os.path.lexists(folder))


def make_folder(out: Path, names: Iterable[str], bags: Sequence[Path]) -> None:
    """Make `out`, if need be, for files of these names."""
    for bag in bags:
        folder = bag.parent if (bag.parent / "metadata.yaml").exists() and bag.is_file() else bag
        if out.resolve().is_relative_to(folder.resolve()):
            raise InputError(
                f"{out}: this is inside the bag, which is never changed; use --out DIR"
            )
    for name in names:
        if os.path.lexists(out / name):
            raise InputError(f"{out / name} exists, and is not overwritten; name another --out")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{out}: this folder cannot be made ({error.strerror}); name another --out"
        ) from error
