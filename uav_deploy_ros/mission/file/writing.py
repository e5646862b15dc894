"""Writing files whole or not at all, even on a full disk or when the power goes."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path


def write_whole(contents: Mapping[Path, bytes], replace: bool = False) -> None:
    """No file takes its name until all are on the disk. An `OSError` names the one at fault."""
    drafts: dict[Path, tuple[Path, Path]] = {}
    path = None
    try:
        for path, content in contents.items():
            target = Path(os.path.realpath(path)) if replace else path  # A link stays a link.
            _refuse_taken(target, replace)
            draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
            drafts[path] = draft, target
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            with contextlib.suppress(OSError):
                shutil.copymode(target, draft)
        for path in drafts:
            draft, target = drafts[path]
            _refuse_taken(target, replace)
            draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        for draft, _ in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def _refuse_taken(target: Path, replace: bool) -> None:
    if not os.path.lexists(target):
        return
    if not replace:
        raise OSError(errno.EEXIST, os.strerror(errno.EEXIST))
    if not target.is_file() or not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is no file that may be written")
