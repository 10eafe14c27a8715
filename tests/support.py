"""Data and helpers that many tests use."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
DEM = ROOT / "examples" / "dem.tif"
POINTS = DATA / "point-files"
TURKEY = ROOT / "engine" / "isocol" / "data" / "turkey.geojson"
BOX = (26, 35.5, 45, 42.5)
FOUR = ["turkey-cp", "turkey-lcc2", "turkey-dp", "turkey-tm"]
METRES_PER_DEGREE = 111_700  # at most


def table(name):
    return pd.read_csv(DATA / "tables" / f"{name}.csv")


def public_table(name):
    """Other projects' test values, which are kept outside the repository."""
    path = ROOT.parent / "shared" / "public-tests" / f"{name}.csv"
    if not path.exists():
        pytest.skip(f"{path.name} is not beside the checkout")
    return pd.read_csv(path)


def points(count, box=BOX, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(box[0], box[2], count), rng.uniform(box[1], box[3], count)


def close(actual, expected, tolerance):
    """Absolute, and NaN is never close."""
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance, equal_nan=False)


def same_place(actual, expected, metres):
    east = ((np.asarray(actual[0]) - expected[0] + 180) % 360 - 180) * np.cos(
        np.radians(expected[1])
    )
    close(np.hypot(east, np.asarray(actual[1]) - expected[1]) * METRES_PER_DEGREE, 0, metres)


def raster(values, box=(28, 37, 36, 41), **attrs):
    """A north-up geographic DataArray whose pixels fill the box."""
    rows, columns = values.shape[-2:]
    lon = box[0] + (np.arange(columns) + 0.5) * (box[2] - box[0]) / columns
    lat = box[3] - (np.arange(rows) + 0.5) * (box[3] - box[1]) / rows
    dims = ("time", "band", "lat", "lon")[-values.ndim :]
    return xr.DataArray(values, {"lat": lat, "lon": lon}, dims, attrs=attrs)


def python(code, **options):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout
