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
    """A parameter or a file is not valid. The message names the cause and the remedy.

    This is a subclass of ``ValueError``.

    Examples
    --------
    >>> try:
    ...     isocol.Mercator(scale_factor=0)
    ... except isocol.IsocolError as error:
    ...     print(error)
    scale_factor must be greater than 0, not 0.
    """


class PointError(IsocolError):
    """A point has no result, and the call was made with ``errcheck=True``.

    This is a subclass of ``IsocolError``. The message gives the first such point.

    Examples
    --------
    >>> try:
    ...     isocol.projection("turkey-cp").forward([33, 100], 39, errcheck=True)
    ... except isocol.PointError as error:
    ...     print(error)
    1 of 2 points have no result; the first is (100, 39) at index 1. ...
    """


class MissingExtraError(ImportError):
    """An optional library is not installed. The message says how to install it.

    This is a subclass of ``ImportError``.

    Examples
    --------
    >>> try:
    ...     ax = isocol.plot.isocols("turkey-cp")
    ... except isocol.MissingExtraError:
    ...     print("matplotlib is not installed")
    """


class AccuracyWarning(UserWarning):
    """A result is less accurate than it looks, for example because no datum shift is known.

    This is a subclass of ``UserWarning``.

    Examples
    --------
    This turns the warning into an error:

    >>> import warnings
    >>> warnings.simplefilter("error", isocol.AccuracyWarning)
    """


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
            f'To install it, run this in your clone of isocol: pip install ".[{extra}]"'
        ) from error
