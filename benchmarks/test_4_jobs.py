"""Whole jobs: start-up, designs, files, and the memory that large ones take."""

import os
import sys

import numpy as np
import pandas as pd
import pytest

import isocol
from benchmarks.support import ISOCOL, all_cores, at_two_sizes, best_seconds, process, within
from tests.support import BOX, TURKEY, points

SECTION = "Whole jobs"
FIRST_CALL = [
    sys.executable,
    "-c",
    "import isocol; isocol.projection('turkey-cp').forward([33.0], [39.0])",
]
WITH_PANDAS = """
import pandas as pd, pyproj
table = pd.read_csv("in.csv")
way = pyproj.Transformer.from_crs(5252, "+proj=lcc +lat_0=39 +lon_0=35.5 +lat_1=37.5 +lat_2=40.5 +ellps=GRS80", always_xy=True)
table["easting"], table["northing"] = (v.round(4) for v in way.transform(table.lon.values, table.lat.values))
table.to_csv("theirs.csv", index=False)
"""  # noqa: E501
TRANSFORM = [*ISOCOL, "transform", "in.csv", "--to", "turkey-lcc2", "-o", "ours.csv", "--overwrite"]


def write_points(folder, millions):
    lon, lat = points(1_000_000)
    text = pd.DataFrame(
        {"name": [f"P{k}" for k in range(lon.size)], "lon": lon.round(8), "lat": lat.round(8)}
    ).to_csv(index=False, header=False)
    (folder / "in.csv").write_text("name,lon,lat\n" + text * millions)


def test_a_million_rows(race, tmp_path):
    write_points(tmp_path, 1)

    def agree(*_):
        tables = (
            pd.read_csv(tmp_path / name).set_index("name").to_numpy()
            for name in ("ours.csv", "theirs.csv")
        )
        within(1.1e-4)(*([table] for table in tables), "pandas")

    peers = {
        "pandas and pyproj": (lambda: process([sys.executable, "-c", WITH_PANDAS], cwd=tmp_path), 3)
    }
    race(
        "A CSV of a million rows, file to file",
        1,
        lambda: process(TRANSFORM, cwd=tmp_path),
        peers,
        agree,
        rounds=3,
    )


def test_starting(budget, tmp_path):
    def seconds(command, **options):
        return min(process(command, cwd=tmp_path, **options)[0] for _ in range(4))

    def measure():
        cold = process(FIRST_CALL, env=os.environ | {"ISOCOL_CACHE_DIR": str(tmp_path)})[0]
        return {
            "Import and a first `forward`, cold cache": (cold, "s", 10),
            "The same, warm": (seconds(FIRST_CALL), "s", 1.5),
            "`isocol --help`": (seconds([*ISOCOL, "--help"]), "s", 0.3),
            "The 0.5° grid to NetCDF, warm": (
                seconds([*ISOCOL, "distortion", "turkey-cp", "-o", "a.nc", "--overwrite"]),
                "s",
                2.5,
            ),
        }

    budget(measure)


def test_designing_and_graphs(budget):
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 30_000)
    line = np.c_[27 + 16 * t, 39 + np.sin(7 * t)] + rng.normal(0, 5e-4, (t.size, 2)).cumsum(axis=0)
    grid = isocol.Grid.geographic(BOX, "1s")
    calls = {
        "Design for Turkey": (lambda: isocol.design(TURKEY), 5),
        "Design for a line of 30,000 vertices": (lambda: isocol.design(line), 5),
        "The same, 2 km either side": (lambda: isocol.design(line, buffer=2000), 5),
        "The lazy graph of the 1″ grid": (
            lambda: isocol.distortion("turkey-cp", grid, chunks="auto"),
            1,
        ),
    }
    budget(
        lambda: {work: (best_seconds(call), "s", limit) for work, (call, limit) in calls.items()}
    )


def test_memory_of_an_eager_call(budget):
    code = "import isocol, numpy as np; x, y = np.full((2, 20_000_000), 39, 'f4'); "
    code += "p = isocol.projection('turkey-cp'); "
    small, whole = (
        process([sys.executable, "-c", f"{code}p.forward(x[{part}], y[{part}])"], env=all_cores())[
            1
        ]
        for part in (":9", ":")
    )
    budget(
        lambda: {
            "Memory beyond the outputs, 20 million float32 points": (
                max(whole - small - 312.5, 0),
                "MB",
                5,
            )
        }
    )


@pytest.mark.large
@pytest.mark.parametrize("lazily", [False, True], ids=["command", "dask"])
def test_the_one_second_grid(budget, lazily):
    def run(step):
        code = (
            "import isocol, dask; s = isocol.distortion('turkey-cp', "
            f"isocol.Grid.geographic({BOX}, '{step}'), "
            "'scale', chunks='auto').scale; dask.compute(s.min(), s.max(), s.mean())"
        )
        command = [*ISOCOL, "distortion", "turkey-cp", "--fields", "scale", "--step", step]
        return process([sys.executable, "-c", code] if lazily else command, env=all_cores())

    work = f"Statistics of the 1″ grid, {'dask' if lazily else 'command'}"
    budget(lambda: at_two_sizes(work, run("3.162s"), run("1s"), 1000))


@pytest.mark.large
def test_ten_million_rows(budget, tmp_path):
    def run(millions):
        write_points(tmp_path, millions)
        return process(TRANSFORM, cwd=tmp_path)

    budget(lambda: at_two_sizes("A CSV of ten million rows", run(1), run(10), 1000))
