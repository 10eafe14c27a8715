"""Results go to standard output; notes and progress go to standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator, Sequence

_PATIENCE = 1.0  # seconds before work counts as long


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """Plain columns, never cut or wrapped. The first ``left`` of them are aligned left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.ljust(w) if k < left else cell.rjust(w)
            for k, (cell, w) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


@contextlib.contextmanager
def progress(total: int) -> Iterator[Callable[[int], None]]:
    """A bar that appears once the work has proved long."""
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(
        console=Console(stderr=True), transient=sys.stderr.isatty(), redirect_stdout=False
    )
    task, start = bar.add_task("Computing", total=total), time.monotonic()

    def advance(count: int) -> None:
        bar.advance(task, count)
        if time.monotonic() - start > _PATIENCE:
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
