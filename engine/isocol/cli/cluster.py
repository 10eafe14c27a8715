"""The dask.distributed client behind ``--workers`` and ``--scheduler``."""

import contextlib
import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..errors import IsocolError, require
from .terminal import note

if TYPE_CHECKING:
    from distributed import Client


@contextlib.contextmanager
def client(workers: int | None, scheduler: str | None) -> Iterator["Client | None"]:
    """A client, or None for this process's threads."""
    if workers is None and scheduler is None:
        yield None
        return
    if workers and scheduler:
        raise IsocolError(
            "--workers starts a cluster and --scheduler joins one. Give only one of them."
        )
    distributed = require("distributed", "cluster", "Running on a cluster")
    with contextlib.ExitStack() as stack:
        address = scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            connected = stack.enter_context(distributed.Client(address, timeout=10))
        except (OSError, ValueError) as error:
            raise IsocolError(
                f"Cannot reach a scheduler at {scheduler} ({error}). Check the address."
            ) from None
        if not connected.nthreads():
            note(f"The scheduler has no workers yet. Start one with: dask worker {scheduler}")
        try:
            yield connected
        except distributed.KilledWorker:
            raise IsocolError(
                "Workers stopped again and again on one tile. Give them more memory, and check "
                "their logs."
            ) from None
