"""Object code on disk, under a digest of the processor and of the source that it was made from.

A file's name holds no path, so a cache may be copied. A file starts with a checksum, because
damaged machine code would load well and then crash.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import llvmlite

from .machine import CPU_FEATURES, CPU_NAME, TRIPLE

_HOME = Path(__file__).parent
_IMPORT = re.compile(rb"^ *from (?:\.|isocol_kernels\.?)(\w*) import (\([^)]*|.*)", re.MULTILINE)
_CHECKSUM_BYTES = 32
_PATIENCE = 60.0  # seconds that a process waits for another, which may have been stopped


@functools.cache
def _source(name: str) -> bytes:
    """Of a module or a subpackage of the kernels. Any other name has none."""
    files = sorted((_HOME / name).glob("*.py")) or filter(Path.exists, [_HOME / f"{name}.py"])
    return b"".join(file.read_bytes() for file in files)


@functools.cache
def _imports(name: str) -> frozenset[str]:
    found = (module or names for module, names in _IMPORT.findall(_source(name)))
    return frozenset(filter(_source, re.findall(r"\w+", b" ".join(found).decode())))


def dependencies(names: Iterable[str]) -> list[str]:
    """Modules of the kernels, and those that they import, directly or not."""
    found = set(names)
    while more := set().union(*map(_imports, found)) - found:
        found |= more
    return sorted(found)


def file_name(loop: str, modules: Iterable[str]) -> str:
    """For the named loop, whose code is in these modules of the kernels."""
    python = sys.implementation.cache_tag
    setting = f"{python} {llvmlite.__version__} {TRIPLE} {CPU_NAME} {CPU_FEATURES}"
    digest = hashlib.sha256(setting.encode())
    for name in dependencies([*modules, "compiler"]):
        digest.update(_source(name))
    return f"{loop}-{digest.hexdigest()[:16]}.bin"


def _private_folder() -> Iterator[Path]:
    """Cached code gets executed, so in a shared folder trust only a directory of our own."""
    import tempfile

    try:
        user = os.getuid()
        private = Path(tempfile.gettempdir(), f"isocol-{user}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
    except (OSError, AttributeError):
        return
    if status.st_uid == user and not status.st_mode & 0o077:
        yield private


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("ISOCOL_CACHE_DIR"):
        yield Path(os.path.expanduser(chosen))
    if numbas := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.path.expanduser(numbas), "isocol")
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    yield Path(os.path.expanduser(home), "isocol")
    yield from _private_folder()


def folders() -> Iterator[Path]:
    """The places for compiled code, in the order in which they are tried."""
    return filter(Path.is_absolute, _folders())


def is_writable(folder: Path) -> bool:
    """It makes the folder if it can."""
    import tempfile

    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _checksum(file: Path, code: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + code).digest()


def _read(file: Path) -> bytes | None:
    """None if it is missing or damaged."""
    try:
        content = file.read_bytes()
    except OSError:
        return None
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if checksum == _checksum(file, code) else None


def _write(file: Path, code: bytes) -> bytes:
    """A full disk costs the cache, not the result."""
    with contextlib.suppress(OSError):
        file.write_bytes(_checksum(file, code) + code)
    return code


def _is_taken(descriptor: int) -> bool:
    """Lock a file until it is closed, unless another process has it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # any other error means a file system without locks
        return isinstance(error, BlockingIOError | PermissionError)
    return False


@contextlib.contextmanager
def _turn(file: Path) -> Iterator[None]:
    """Wait while another process makes the file. The lock only saves work, so it may fail."""
    lock = file.with_suffix(".lock")
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            descriptor = stack.enter_context(lock.open("ab")).fileno()
            deadline = time.monotonic() + _PATIENCE
            while _is_taken(descriptor) and time.monotonic() < deadline:
                time.sleep(0.02)
        yield
    with contextlib.suppress(OSError):
        lock.unlink()


def is_cached(name: str) -> bool:
    """Whether ``cached`` would find it."""
    for folder in folders():
        if _read(folder / name):
            return True
        if is_writable(folder):
            break
    return False


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    """The code from the first folder that has it, or else new code for the first writable one."""
    for folder in folders():
        file = folder / name
        if code := _read(file):
            return code
        if is_writable(folder):
            with _turn(file):
                return _read(file) or _write(file, make())
    return make()
