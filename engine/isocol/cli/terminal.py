"""Results go to standard output; notes and progress go to standard error."""

import contextlib
import functools
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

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
    start, done = time.monotonic(), 0
    with contextlib.ExitStack() as stack:

        @functools.cache
        def bar() -> "Progress":
            return stack.enter_context(_bar(total))

        def advance(count: int) -> None:
            nonlocal done
            done += count
            if time.monotonic() - start > _PATIENCE:
                bar().update(bar().task_ids[0], completed=done)

        yield advance


def _bar(total: int) -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(
        console=Console(stderr=True), transient=sys.stderr.isatty(), redirect_stdout=False
    )
    bar.add_task("Computing", total=total)
    return bar
