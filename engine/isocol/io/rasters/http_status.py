"""Find the HTTP status behind a failed read, which GDAL gives only in its debug log."""

import contextlib
import logging
import re
import threading
from collections.abc import Callable, Iterator

_LOGGERS = "rasterio._env", "rasterio._err"
_FAILURE = re.compile(r"(?:Got|failed with) response_code=([45]\d\d)")
_LOCK = threading.Lock()  # a logger's level is shared by all threads


@contextlib.contextmanager
def _recording(name: str, messages: list[str]) -> Iterator[None]:
    """Keep this thread's messages. The user's handlers get only the levels that they got before."""
    logger, thread = logging.getLogger(name), threading.get_ident()
    level, usual = logger.level, logger.getEffectiveLevel()

    def keep(record: logging.LogRecord) -> bool:
        if threading.get_ident() == thread:
            messages.append(record.getMessage())
        return record.levelno >= usual

    logger.addFilter(keep)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeFilter(keep)


def status_of(read: Callable[[], object]) -> str | None:
    """Repeat a read that has failed. None unless a server now answers it with an error."""
    import rasterio

    messages: list[str] = []
    with _LOCK, contextlib.ExitStack() as stack, contextlib.suppress(OSError):
        for name in _LOGGERS:
            stack.enter_context(_recording(name, messages))
        with rasterio.Env(CPL_DEBUG=True, GDAL_HTTP_MAX_RETRY=0):
            read()
    return next((found[1] for found in map(_FAILURE.search, messages) if found), None)
