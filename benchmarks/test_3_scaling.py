"""From one point to a hundred million; threads, dask and a cluster."""

import os
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import distributed
import numpy as np
import pytest

import isocol
from benchmarks.support import COUNT, transformer, turkey, within
from tests.support import BOX, points

SECTION = "Sizes, threads and dask"
CORES = os.cpu_count()


def on_threads(count, call):
    def run():
        with mock.patch.dict(os.environ, ISOCOL_THREADS=str(count)):
            return call()

    return run


@pytest.mark.parametrize(
    "count", [1, 100, 10_000, 1_000_000, pytest.param(100_000_000, marks=pytest.mark.large)]
)
def test_sizes(race, count):
    p, way = isocol.projection("turkey-lcc2"), transformer("turkey-lcc2")
    lon, lat = points(count) if count > 1 else (33.0, 39.0)
    peers = {"pyproj": (lambda: way.transform(lon, lat), {1: 0.25, 100: 1}.get(count))}
    work = f"LCC2 forward, {count:,} point{'s' * (count > 1)}"
    race(
        work,
        count,
        lambda: p.forward(lon, lat),
        peers,
        within(1e-6),
        peer_rounds=2,
        repeat=max(min(200_000 // count, 5000), 1),
    )


@pytest.mark.parametrize(("name", "work"), [("turkey-tm", "inverse"), ("turkey-cp", "forward")])
def test_two_threads(race, name, work):
    p, (x, y) = isocol.projection(name), turkey(4 * COUNT)
    x, y = p.forward(x, y) if work == "inverse" else (x, y)
    one, two = (on_threads(count, lambda: getattr(p, work)(x, y)) for count in (1, 2))
    peers = {"isocol, one thread": (one, 1.7 if name == "turkey-tm" else None)}
    race(f"`{name}` {work}, two threads", x.size, two, peers, within(0), peer_rounds=7)


def test_all_threads_on_both_sides(race):
    p, way, (lon, lat) = isocol.projection("turkey-lcc2"), transformer("turkey-lcc2"), turkey(COUNT)
    with ThreadPoolExecutor(CORES) as pool:

        def theirs():
            x, y = lon.copy(), lat.copy()
            list(
                pool.map(
                    lambda a, b: way.transform(a, b, inplace=True),
                    np.array_split(x, CORES),
                    np.array_split(y, CORES),
                )
            )
            return x, y

        ours = on_threads(CORES, lambda: p.forward(lon, lat))
        race(
            f"LCC2 forward, {CORES} threads",
            COUNT,
            ours,
            {f"pyproj, {CORES} threads": (theirs, None)},
            within(1e-6),
        )


@pytest.mark.parametrize("scheduler", ["threads", "distributed"])
def test_a_lazy_grid_reduced(race, request, scheduler):
    grid, runner = isocol.Grid.geographic(BOX, "4s"), scheduler
    if scheduler == "distributed":
        private = {
            "host": "127.0.0.1",
            "dashboard_address": None,
            "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
        }
        runner = distributed.Client(
            n_workers=CORES, threads_per_worker=1, set_as_default=False, **private
        )
        request.addfinalizer(runner.close)

    def greatest(chunks):
        return [
            isocol.distortion("turkey-cp", grid, "scale", chunks=chunks)
            .scale.max()
            .compute(scheduler=runner)
            .item()
        ]

    peers = {
        f"isocol eager, {CORES} threads": (
            on_threads(CORES, lambda: greatest(None)),
            0.77 if scheduler == "threads" else None,
        )
    }
    race(
        f"Greatest scale of 108 million nodes, dask {scheduler}",
        grid.size,
        lambda: greatest("auto"),
        peers,
        within(0),
        rounds=3,
    )
