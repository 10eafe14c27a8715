"""Compile a loop on first use, and keep it on disk under a digest of all the kernels' source."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.extending import register_jitable
from numpy.typing import NDArray

from .lanes import CPU_FEATURES

# Annotations of loops. Each names the one Numba type for which the loop is compiled.
Input: TypeAlias = NDArray[np.float64]
Output: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Rows: TypeAlias = NDArray[np.uint32]
Pixels: TypeAlias = NDArray[Any]  # flat, of the type that the loop is compiled for
Flags: TypeAlias = NDArray[np.bool_]
Constants: TypeAlias = NDArray[np.void]  # an array that holds one Record
Record: TypeAlias = Any  # its fields are those of a family's LAYOUT

_TYPES = {
    "Input": types.Array(types.float64, 1, "C", readonly=True),
    "Output": types.Array(types.float64, 1, "C"),
    "Singles": types.Array(types.float32, 1, "C", readonly=True),
    "Rows": types.Array(types.uint32, 1, "C"),
    "Flags": types.Array(types.uint8, 1, "C"),
    "float": types.float64,
    "int": types.int64,
    "bool": types.boolean,
}
# Kernels allocate nothing, so they need no reference counts.
_OPTIONS = {"error_model": "numpy", "_nrt": False}

_Function = TypeVar("_Function", bound=Callable[..., object])


def formula(function: _Function) -> _Function:
    """Mark a function that is inlined into the loops which call it."""
    return cast(_Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def numbers(names: str) -> list[tuple[str, str]]:
    """Fields of a record that each hold one float."""
    return [(name, "f8") for name in names.split()]


def pack(layout: np.dtype, **values: object) -> Constants:
    """Fill every field of a record of constants."""
    if set(values) != set(layout.names or ()):
        raise TypeError(f"expected the constants {layout.names}, got {tuple(values)}")
    constants = np.zeros(1, layout)
    for name, value in values.items():
        constants[name] = value
    return constants


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("ISOCOL_CACHE_DIR"):
        yield Path(chosen)
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "isocol")
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    yield Path(home or os.path.expanduser("~/.cache"), "isocol")
    # Cached code gets executed, so in a shared folder trust only a directory of our own.
    try:
        user = os.getuid()
        private = Path(tempfile.gettempdir(), f"isocol-{user}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
    except (OSError, AttributeError):
        return
    if status.st_uid == user and not status.st_mode & 0o077:
        yield private


@functools.cache
def cache_directory() -> Path | None:
    """The first writable place for compiled code, or None to compile in memory."""
    # Numba keeps files for each place and each Python, and a seal must cover only this one's.
    home = Path(__file__).parent
    setting = f"{home} {sys.version} {numba.__version__} {numba.config.CPU_NAME} {CPU_FEATURES}"
    digest = hashlib.sha256(setting.encode())
    for source in sorted(home.glob("*.py")):
        digest.update(source.read_bytes())
    for root in filter(Path.is_absolute, map(Path.expanduser, _cache_roots())):
        directory = root / digest.hexdigest()[:16]
        try:
            directory.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
        except OSError:
            continue
        return directory
    return None


def _load_quickly(jitted: Dispatcher, signature: tuple[types.Type, ...]) -> None:
    """Take a loop from the cache without Numba's first importing all that it can compile.

    That import takes 0.4 s, and cached kernels need none of it. Numba has no public way to skip
    it, so if this one fails, the usual way follows.
    """
    with contextlib.suppress(AttributeError, TypeError):
        load = jitted._cache._load_overload  # type: ignore[attr-defined]  # noqa: SLF001
        if found := load(signature, jitted.targetctx):
            jitted.add_overload(found)


def _files_of(name: str, directory: Path) -> list[Path]:
    """A loop's index and code, as Numba names them."""
    return sorted(directory.glob(f"*/{name}-*.nb[ic]"))


def _digest(files: list[Path]) -> bytes:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


def _load(jitted: Dispatcher, signature: tuple[types.Type, ...], directory: Path) -> None:
    """Take a loop from the cache, unless its files are damaged: then remove them.

    Damaged machine code may unpickle well and then crash, so the files are checked against a seal.
    """
    name = f"{jitted.py_func.__module__.rpartition('.')[2]}.{jitted.py_func.__qualname__}"
    files = _files_of(name, directory)
    seal = directory / f"{name}.seal"
    if files and seal.exists() and seal.read_bytes() == _digest(files):
        _load_quickly(jitted, signature)
    else:
        for file in files:
            file.unlink(missing_ok=True)
    if not jitted.signatures:
        jitted.compile(signature)
        seal.write_bytes(_digest(_files_of(name, directory)))


def dispatcher(
    loop: Callable[..., object], family: ModuleType | None, pixel: np.dtype | None, cache: bool
) -> Dispatcher:
    """Compile a copy of ``loop`` in which the global name ``family`` is the given module.

    Closures over jitted functions do not cache, but such a copy does. Each copy has a name of its
    own and one signature, so that processes never race for a cache entry.
    """
    scope = {**loop.__globals__, "family": family}
    copy = FunctionType(loop.__code__, scope, loop.__name__)
    known = dict(_TYPES)
    variant = [family.__name__.rpartition(".")[2]] if family else []
    layout = family.LAYOUT if family else scope.get("LAYOUT")
    if layout is not None:
        known["Constants"] = types.Array(numba.from_dtype(layout), 1, "C", readonly=True)
    if pixel is not None:
        variant.append(pixel.name)
        known["Pixels"] = types.Array(numba.from_dtype(pixel), 1, "C")
    copy.__qualname__ = "_".join([loop.__name__, *variant])
    signature = tuple(
        known[kind] for name, kind in loop.__annotations__.items() if name != "return"
    )
    directory = cache_directory() if cache else None
    with global_compiler_lock:
        jitted = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(copy)
        if directory:
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(directory)
            try:
                jitted.enable_caching()
            finally:
                numba.config.CACHE_DIR = usual
        try:
            if directory:
                _load(jitted, signature, directory)
            jitted.compile(signature)
        except OSError:  # a full disk costs the cache, not the result
            if not cache:
                raise
            return dispatcher(loop, family, pixel, cache=False)
    return jitted


@functools.cache
def compiled(
    loop: Callable[..., object], family: ModuleType | None = None, pixel: np.dtype | None = None
) -> Callable[..., Any]:
    """The machine code of a loop, without Numba's dispatch on argument types.

    The caller passes what the annotations say: flat, contiguous, native arrays of equal length.
    """
    jitted = dispatcher(loop, family, pixel, cache=True)
    _KEEP_ALIVE.append(jitted)
    return cast(Callable[..., Any], jitted.get_overload(jitted.signatures[0]))


_KEEP_ALIVE: list[Dispatcher] = []

if hasattr(os, "register_at_fork"):
    # A child must not inherit the compiler's lock from a thread that it does not have.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )
