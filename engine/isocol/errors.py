"""What isocol raises and warns of."""

import contextlib
import sys
import threading
import warnings
from collections.abc import Iterator
from importlib import import_module
from types import FrameType, ModuleType

_local = threading.local()


class IsocolError(ValueError):
    """A bad parameter or file. The message names the cause and the remedy."""


class PointError(IsocolError):
    """A point that cannot be projected, when ``errcheck=True``."""


class MissingExtraError(ImportError):
    """An optional library is not installed. The message says how to install it."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than it looks, such as after a ballpark datum shift."""


def users_frame() -> FrameType:
    """The caller of isocol. Other libraries' frames may lie between ours, so go to the top."""
    if (lent := getattr(_local, "frame", None)) is not None:
        return lent
    found = frame = sys._getframe()  # noqa: SLF001 (Python documents it)
    while frame.f_back is not None:
        if frame.f_globals.get("__name__", "").partition(".")[0] == "isocol":
            found = frame.f_back
        frame = frame.f_back
    return found


@contextlib.contextmanager
def working_for(frame: FrameType) -> Iterator[None]:
    """On a thread of the pool: warn at the line that the user's own thread has reached."""
    _local.frame = frame
    try:
        yield
    finally:
        _local.frame = None


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's line."""
    frame = users_frame()
    module = frame.f_globals.get("__name__", "<string>")
    shown = frame.f_globals.setdefault("__warningregistry__", {})
    warnings.warn_explicit(
        message, category, frame.f_code.co_filename, frame.f_lineno, module, shown
    )


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a library that comes with an extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}. "
            f'Install it from your clone of isocol: pip install ".[{extra}]"'
        ) from error
