"""The ``isocol`` command. Its modules import the engine only when a command runs."""

import atexit
import gc
import logging
import os
import signal
import sys
import warnings

from ..errors import IsocolError, MissingExtraError

_USER_ERROR, _INTERRUPTED, _CLOSED_PIPE = 2, 130, 141
_COMPILING = "Compiling kernels for this processor. This happens once; later runs start at once."


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


class _CompilingNote(logging.Handler):
    """The kernels log each loop that they compile. A user needs to hear only of the first."""

    is_given = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.is_given:
            self.is_given = True
            print(_COMPILING, file=sys.stderr, flush=True)


def _run() -> int:
    """The exit status. click's own ``main`` would hide an interrupt and a closed pipe."""
    import click

    from .app import app

    try:
        with app.make_context("isocol", sys.argv[1:]) as context:
            app.invoke(context)
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        error.show()
        return error.exit_code
    return 0


def main() -> None:
    gc.set_threshold(200_000)  # more objects than loading the libraries makes; none is garbage
    from .terminal import note

    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    signal.signal(signal.SIGTERM, _interrupt)  # so that a partial output is removed
    atexit.register(gc.freeze)  # collecting the libraries' objects would delay the exit by 0.2 s
    told: list[str] = []

    def show_if_new(message: Warning | str, *_: object, **__: object) -> None:
        """Several inputs may warn of the same datum shift, and some say less about it."""
        if not any(text.startswith(str(message)) for text in told):
            told.append(str(message))
            note(f"Warning: {message}")

    warnings.showwarning = show_if_new
    kernels_log = logging.getLogger("isocol_kernels")
    kernels_log.handlers = [_CompilingNote()]
    kernels_log.setLevel(logging.INFO)
    try:
        sys.exit(_run())
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(_CLOSED_PIPE)
    except (IsocolError, MissingExtraError, OSError) as error:
        note(f"Error: {error}")
        sys.exit(_USER_ERROR)
    except MemoryError:
        note("Error: out of memory. Use a smaller or coarser grid.")
        sys.exit(_USER_ERROR)
    except KeyboardInterrupt:
        note("Interrupted. No partial output was kept.")
        sys.exit(_INTERRUPTED)
