"""Fitted places lie within a millionth of a pixel of the exact ones, even where the map breaks."""

import numpy as np
import pyproj
import pytest
import xarray as xr

import isocol
from isocol import Grid, reproject
from tests.shifts.grid_files import write_ntv2
from tests.support import close

pytestmark = pytest.mark.filterwarnings("ignore::isocol.AccuracyWarning")

WORLD = (-180, -90, 180, 90)
MODIS = "+proj=sinu +R=6371007.181"
WORLD_MAP = (-18.1e6, -9.1e6, 18.1e6, 9.1e6)
# The source, its box, the target, and the output's bounds or None.
CASES = {
    "a datum shift": (23036, (4e5, 4.2e6, 6e5, 4.4e6), 5255, None),
    "no kernel": (4326, (170, -45, 175, -41), 27200, None),
    "around a pole": (4326, (-180, 60, 180, 90), 3413, None),
    "a pole in the output's edge": (3413, (-2e6, -2e6, 2e6, 2e6), 4326, None),
    "the antimeridian": (4326, WORLD, 3832, (1e6, -3e6, 6e6, 2e6)),
    "a conic's cut": (4326, WORLD, 3034, (-2e6, 3e6, 1e7, 1.5e7)),
    "the edge of a domain": (4326, (0, 20, 70, 60), "turkey-cp", (-3e6, -2e6, 3e6, 2e6)),
    "the antipode": (4326, WORLD, 3035, (-9e6, -1e7, 1.8e7, 1.6e7)),
    "the output's outline": (4326, WORLD, "ESRI:54009", WORLD_MAP),
    "an interrupted map": (4326, WORLD, "+proj=igh", WORLD_MAP),
    "the source's outline": (MODIS, (-2.01e7, -1e7, 2.01e7, 1e7), 4326, WORLD),
    "German operations": (31467, (3.3e6, 5.3e6, 3.7e6, 6e6), 25832, None),
    "Europe's operations": (4230, (-10, 35, 35, 62), 4326, None),
}


def indices(crs, box, rows=700, columns=900):
    """Two bands: each pixel's column and row."""
    west, south, east, north = box
    x = west + (np.arange(columns) + 0.5) * (east - west) / columns
    y = north - (np.arange(rows) + 0.5) * (north - south) / rows
    values = np.array(np.meshgrid(np.arange(columns), np.arange(rows)), float)
    return xr.DataArray(values, {"y": y, "x": x}, ("band", "y", "x"))


def both(crs, box, target, bounds):
    size = bounds and (bounds[2] - bounds[0]) / 1100
    source, options = indices(crs, box), {"bounds": bounds, "source": crs}
    source = np.minimum(source, 899 - source)  # so that the values do not jump at a world's seam
    return [reproject(source, target, size, **options, exact=exact) for exact in (False, True)]


def misses(fitted, exact):
    assert (fitted.isnull() == exact.isnull()).all()
    assert exact.notnull().mean() > 0.05
    return float(abs(fitted - exact).max())


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_places(case):
    assert misses(*both(*CASES[case])) < 1e-6


@pytest.mark.slow
def test_places_agree_with_pyproj():
    crs, box, target, _ = CASES["German operations"]
    result = reproject(indices(crs, box), target, source=crs)
    way = pyproj.Transformer.from_crs(crs, target, always_xy=True)
    x, y = way.transform(*np.meshgrid(result.x, result.y), direction="INVERSE")
    column, row = (x - box[0]) / (4e5 / 900) - 0.5, (box[3] - y) / 1000 - 0.5
    inside = (column > 0) & (column < 899) & (row > 0) & (row < 699)
    close(result.values[:, inside], [column[inside], row[inside]], 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("box", [(8.5, 49.5, 10.5, 51.5), (8.99, 49.99, 9.02, 50.02)])
def test_places_under_a_shift_grid(tmp_path, box):
    subgrids = [("ALL", "NONE", (5, 47, 16, 55), 0.25), ("TOWN", "ALL", (9, 50, 10, 51), 0.0625)]
    crs = f"+proj=longlat +ellps=bessel +nadgrids={write_ntv2(tmp_path / 'a.gsb', subgrids)}"
    assert misses(*both(crs, box, 32632, None)) < 1e-3


@pytest.mark.parametrize("shift", [0, 0.5, 3, 7.5])
def test_an_aligned_copy_is_exact(shift):
    """Half a pixel puts every place on a tie, and all must fall the same way."""
    step, west, north = 0.1, 512_345.6, 4_567_890.1
    source = indices(32636, (west, north - 700 * step, west + 900 * step, north))
    left, top = west + shift * step, north - shift * step
    grid = Grid.projected(32636, step, (left, top - 600 * step, left + 800 * step, top))
    nearest, bilinear = (
        reproject(source, grid, None, method, source=32636) for method in ("nearest", "bilinear")
    )
    assert (bilinear.values == source.values[:, :600, :800] + shift).all()
    assert (nearest.values == source.values[:, :600, :800] + np.ceil(shift)).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["nearest", "cubic", "average", "mode", "sum"])
@pytest.mark.parametrize("case", ["around a pole", "German operations"])
def test_chunks_and_threads_change_no_bit(monkeypatch, case, method):
    crs, box, target, _ = CASES[case]
    source = np.sin(indices(crs, box, 300, 400)).round(1)
    monkeypatch.setenv("ISOCOL_THREADS", "1")
    whole = reproject(source, target, None, method, source=crs)
    monkeypatch.setenv("ISOCOL_THREADS", "3")
    monkeypatch.setattr(isocol.arrays.threads, "GRAIN", 1000)
    assert reproject(source, target, None, method, source=crs).identical(whole)
    lazy = reproject(source.chunk(y=130, x=170), target, None, method, (97, 301), source=crs)
    assert lazy.compute().identical(whole)
