"""Inputs, peers and subprocesses for the benchmarks."""

import functools
import importlib.util
import os
import subprocess
import sys
import time
import warnings

import numpy as np
import pyproj

import isocol
from isocol_kernels.lanes import WIDTH
from tests.support import points

COUNT = 4_000_000
ISOCOL = [sys.executable, "-m", "isocol"]
turkey = functools.lru_cache(maxsize=1)(points)


def goal(ratio):
    """Targets are set for AVX-512, and are half as high without it."""
    return ratio if WIDTH == 32 else ratio / 2


def installed(module):
    if importlib.util.find_spec(module) is None:
        warnings.warn(
            f'{module} is left out. It needs Python 3.12 and pip install ".[peers]"', stacklevel=2
        )
        return False
    return True


def transformer(name, options=""):
    """pyproj's way to a projection. It has no fast composite, so the conic stands in for that."""
    crs = isocol.projection("turkey-lcc2" if name == "turkey-cp" else name).to_crs()
    way = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)
    return pyproj.Transformer.from_pipeline(f"{way.to_proj4()} {options}") if options else way


def within(tolerance):
    def agree(ours, theirs, peer):
        for a, b in zip(ours, theirs, strict=True):
            assert np.max(np.abs(np.subtract(a, b))) <= tolerance, peer

    return agree


def process(arguments, **options):
    """A command's seconds and peak memory in MB."""
    # A child starts with its parent's peak, so a small process stands in between.
    relay = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    result = subprocess.run(
        [sys.executable, "-S", "-c", relay, *map(str, arguments)],
        capture_output=True,
        text=True,
        **options,
    )
    assert result.returncode == 0, result.stderr
    seconds, peak = map(float, result.stdout.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def all_cores():
    """The environment without the limit of one thread."""
    return {name: value for name, value in os.environ.items() if name != "ISOCOL_THREADS"}


def best_seconds(call, rounds=3):
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def at_two_sizes(work, small, large, limit):
    return {
        f"{work}: time": (large[0], "s", None),
        f"{work}: peak memory": (large[1], "MB", limit),
        "A tenth of that: time": (small[0], "s", None),
        "A tenth of that: peak memory": (small[1], "MB", None),
    }
