"""The hidden folder in which an output is written, and the removal of those that killed jobs left.

A job holds a lock in its folder, which the system releases when the job ends in any way.
"""

import contextlib
import os
import platform
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

_PREFIX, _SUFFIX, _LOCK = ".isocol-", ".partial", "lock"
# Some network disks do not share their locks, so another machine's folder must also be this old.
_IDLE_SECONDS = 24 * 3600


def _machine() -> set[str]:
    """Its name and, since containers differ in that but share their locks, its running kernel."""
    names = {platform.node()}
    with contextlib.suppress(OSError):
        names.add(Path("/proc/sys/kernel/random/boot_id").read_text().strip())
    return names - {""}


def _lock(file: IO[str], waits: bool) -> None:
    """Raises ``OSError`` if another job has it, or if the disk has no locks."""
    if sys.platform == "win32":
        import msvcrt

        file.seek(1 << 20)  # beyond the text, which others must be able to read
        msvcrt.locking(file.fileno(), msvcrt.LK_LOCK if waits else msvcrt.LK_NBLCK, 1)
        file.seek(0)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB))


def _is_abandoned(folder: Path) -> bool:
    with contextlib.suppress(FileNotFoundError), (folder / _LOCK).open("r+") as file:
        _lock(file, waits=False)
        if _machine() & set(file.read().splitlines()):
            return True
    changed = max(path.lstat().st_mtime for path in (folder, *folder.rglob("*")))
    return time.time() - changed > _IDLE_SECONDS


def remove_abandoned(parent: Path) -> None:
    for folder in parent.glob(f"{_PREFIX}*{_SUFFIX}"):
        with contextlib.suppress(OSError):  # its job is running, or it is another user's
            if _is_abandoned(folder):
                shutil.rmtree(folder)


@contextlib.contextmanager
def partial_folder(parent: Path) -> Iterator[Path]:
    """An empty folder. ``mkdtemp`` would make it private, and on Windows its files too."""
    folder = parent.resolve() / f"{_PREFIX}{os.urandom(6).hex()}{_SUFFIX}"
    try:
        (folder / "files").mkdir(parents=True)
        with (folder / _LOCK).open("w") as file:
            with contextlib.suppress(OSError):
                _lock(file, waits=True)
                os.write(file.fileno(), "\n".join(_machine()).encode())
            yield folder / "files"
    finally:
        shutil.rmtree(folder, ignore_errors=True)
