"""LAS and LAZ, file to file."""

import os
import sys

import laspy
import numpy as np
import pyproj
import pytest

from benchmarks.support import ISOCOL, all_cores, at_two_sizes, process

SECTION = "Whole jobs"
WITH_LASPY = """
import copy, sys, laspy, numpy as np, pyproj
backend = laspy.LazBackend[sys.argv[3]]
with laspy.open(sys.argv[1], laz_backend=backend) as reader:
    header = copy.deepcopy(reader.header)
    way = pyproj.Transformer.from_crs(header.parse_crs(), 5255, always_xy=True)
    header.add_crs(pyproj.CRS(5255))
    header.scales = np.array([0.001, 0.001, 0.01])
    backend = backend if sys.argv[2].endswith("z") else None
    with laspy.open(sys.argv[2], "w", header=header, laz_backend=backend) as writer:
        for points in reader.chunk_iterator(500_000):
            x, y = way.transform(np.asarray(points.x), np.asarray(points.y), inplace=True)
            points.scales = header.scales
            points.x, points.y = x, y
            writer.write_points(points)
"""


def write_cloud(path, millions):
    """Scan lines of a thousand points, over rolling ground near Ankara."""
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.offsets = np.array([480_000.0, 4_400_000.0, 0.0])
    header.add_crs(pyproj.CRS(23036))
    rng = np.random.default_rng(0)
    with laspy.open(path, "w", header=header) as writer:
        for million in range(millions):
            k = np.arange(1_000_000) + million * 1_000_000
            points = laspy.ScaleAwarePointRecord.zeros(k.size, header=header)
            points.X = k % 1000 * 50 + rng.integers(0, 20, k.size)
            points.Y = k // 1000 * 50 + rng.integers(0, 20, k.size)
            points.Z = 90_000 + 500 * np.sin(k / 159) + rng.integers(0, 30, k.size)
            points.intensity = rng.integers(0, 4096, k.size)
            points.return_number = points.number_of_returns = np.ones(k.size, "u1")
            points.gps_time = k * 1e-5
            writer.write_points(points)


def transform(folder, suffix, **options):
    files = [f"in.{suffix}", "-o", f"ours.{suffix}", "--overwrite"]
    return process([*ISOCOL, "transform", *files, "--to", "EPSG:5255"], cwd=folder, **options)


@pytest.mark.parametrize(
    ("suffix", "is_parallel", "target"), [("las", False, 4), ("laz", False, 2), ("laz", True, 2)]
)
def test_ten_million_points(race, tmp_path, suffix, is_parallel, target):
    write_cloud(tmp_path / f"in.{suffix}", 10)
    backend, env = ("LazrsParallel", all_cores()) if is_parallel else ("Lazrs", None)
    peer = [sys.executable, "-c", WITH_LASPY, f"in.{suffix}", f"theirs.{suffix}", backend]

    def agree(*_):
        ours, theirs = (laspy.read(tmp_path / f"{name}.{suffix}") for name in ("ours", "theirs"))
        for axis in "xyz":
            assert abs(np.asarray(ours[axis]) - np.asarray(theirs[axis])).max() < 1.1e-3

    race(
        f"{suffix.upper()} of ten million points, ED50 to TUREF{', all cores' * is_parallel}",
        1,
        lambda: transform(tmp_path, suffix, env=env),
        {
            f"laspy{' (parallel LAZ)' * is_parallel} and pyproj": (
                lambda: process(peer, cwd=tmp_path),
                target,
            )
        },
        agree,
        rounds=3,
    )


@pytest.mark.large
@pytest.mark.parametrize("suffix", ["las", "laz"])
def test_a_hundred_million_points(budget, tmp_path, suffix):
    def run(millions):
        write_cloud(tmp_path / f"in.{suffix}", millions)
        measured = transform(tmp_path, suffix, env=all_cores())
        for name in os.listdir(tmp_path):
            os.remove(tmp_path / name)
        return measured

    work = f"{suffix.upper()} of a hundred million points"
    budget(lambda: at_two_sizes(work, run(10), run(100), 400))
