import io
import logging
import os
import signal
import sys
import warnings
from typing import NamedTuple

import pytest
from hypothesis import settings

from isocol.cli import main

os.environ["MPLBACKEND"] = "Agg"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads spin, and would slow the other workers
settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Run the command in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)
    # Whether a command has to compile depends on the tests before it.
    monkeypatch.setattr(logging.getLogger("isocol_kernels"), "disabled", True)
    handler = signal.getsignal(signal.SIGTERM)

    def run(*arguments, status=0, stdin=b""):
        monkeypatch.setattr(sys, "argv", ["isocol", *map(str, arguments)])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        with pytest.raises(SystemExit) as stop, warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)  # the command prints them
            main()
        result = Run(stop.value.code or 0, *capfd.readouterr())
        assert result.status == status, result.err
        return result

    yield run
    signal.signal(signal.SIGTERM, handler)
