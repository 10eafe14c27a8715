"""Each value of a GRIB file lies where its message says, or the file is refused."""

import gzip
import shutil
import tarfile
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil

import isocol
from isocol.inputs.arguments import as_raster
from isocol.transforms.pipeline import Pipeline
from tests.io.rasters.grib_files import RADIUS, message

WESTWARD, NORTHWARD, BY_COLUMNS = 0x80, 0x40, 0x20
MODES = 0, NORTHWARD, WESTWARD, WESTWARD | NORTHWARD | BY_COLUMNS
editions = pytest.mark.parametrize("edition", [1, 2])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.grb"


def planes(x, y, scanning):
    """From rising axes."""
    return np.meshgrid(
        x[:: -1 if scanning & WESTWARD else 1], y[:: 1 if scanning & NORTHWARD else -1]
    )


def regular(edition=2, west=10.0, scanning=0, **terms):
    lon, lat = planes(west + np.arange(7), 40 + np.arange(4), scanning)
    return message(edition, terms.pop("kind", "lonlat"), lon, lat, scanning, steps=(1, 1), **terms)


def gaussian(edition=2, rows=slice(None), scanning=0, parallels=8):
    latitudes = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(16)[0]))
    lon, lat = planes(11.25 * np.arange(32), latitudes[rows], scanning)
    data = message(edition, "gaussian", lon, lat, scanning, steps=(11.25, 0), parallels=parallels)
    return data, lon, lat


def assert_placed(name, lon, lat, scanning=0):
    raster = as_raster(name)
    (layer,) = raster.layers.values()
    order = "F" if scanning & BY_COLUMNS else "C"
    column, row = Pipeline(4326, raster.geobox.system)(lon.ravel(order), lat.ravel(order))
    raster.geobox.to_pixels(column, row)
    assert abs(np.r_[column, row] % 1 - 0.5).max() < 0.002
    assert (layer.data[...][row.astype(int), column.astype(int)] == np.arange(lon.size)).all()


@pytest.mark.slow
@editions
@pytest.mark.parametrize(
    ("west", "step", "count"), [(350, 5, 7), (170, 5, 7), (0, 10, 36), (-180, 10, 36), (7, 10, 36)]
)
def test_longitudes_and_latitudes(path, edition, west, step, count):
    for scanning in MODES:
        lon, lat = planes((west + step * np.arange(count)) % 360, 40 + np.arange(4), scanning)
        path.write_bytes(message(edition, "lonlat", lon, lat, scanning, steps=(step, 1)))
        assert_placed(path, lon, lat, scanning)


@editions
@pytest.mark.parametrize("stated", [0.281, 2])
def test_rounded_or_wrong_increments_do_not_count(path, edition, stated):
    lon, lat = planes(0.28125 * np.arange(1280), 0.28125 * np.arange(9), 0)
    path.write_bytes(message(edition, "lonlat", lon, lat, 0, steps=(stated, stated)))
    assert_placed(path, lon, lat)
    assert as_raster(path).geobox.is_periodic


@editions
@pytest.mark.parametrize(("rows", "scanning"), [(slice(None), 0), (slice(9, 15), NORTHWARD)])
def test_gaussian_latitudes(path, edition, rows, scanning):
    data, lon, lat = gaussian(edition, rows, scanning)
    path.write_bytes(data)
    assert_placed(path, lon, lat, scanning)


@editions
def test_a_rotated_pole(path, edition):
    x, y = planes(np.arange(7.0) - 3, np.arange(4.0), NORTHWARD)
    path.write_bytes(message(edition, "rotated", x, y, NORTHWARD, steps=(1, 1), pole=(-40, 10)))
    rotation = pyproj.Proj("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +R=1")
    assert_placed(path, *rotation(np.radians(x), np.radians(y), inverse=True))


@pytest.mark.slow
@editions
@pytest.mark.parametrize(
    ("kind", "definition", "first", "terms"),
    [
        ("lambert", "lcc +lat_0=50 +lat_1=50 +lon_0=10", (5, 45), {"lat": 50, "lon": 10}),
        ("polar", "stere +lat_0=90 +lat_ts=60 +lon_0=250", (230, 55), {"lat": 60, "lon": 250}),
        ("mercator", "merc +lat_ts=20", (30, 10), {"lat": 20}),
        ("mercator", "merc +lat_ts=20 +lon_0=180", (179, 10), {"lat": 20}),
    ],
)
def test_projected_grids(path, edition, kind, definition, first, terms):
    projection = pyproj.Proj(f"+proj={definition} +R={RADIUS}")
    for scanning in MODES:
        x, y = planes(5e4 * np.arange(7), 4e4 * np.arange(4), scanning)
        east, north = projection(*first)
        lon, lat = projection(x - x[0, 0] + east, y - y[0, 0] + north, inverse=True)
        path.write_bytes(message(edition, kind, lon, lat, scanning, steps=(5e4, 4e4), **terms))
        assert_placed(path, lon, lat, scanning)


def test_the_sphere_brings_no_warning_and_no_shift(path):
    path.write_bytes(regular())
    result = isocol.reproject(path, 4326)
    assert (result.values.ravel() == np.arange(28)).all()
    assert (result.lat == [43, 42, 41, 40]).all()


def test_messages_on_one_grid_are_bands(path):
    path.write_bytes(b"HEADING\r\n".join([regular(2, 350), regular(1, -10), regular(2, 350)]))
    assert isocol.reproject(path, 4326).shape == (3, 4, 7)


REFUSED = {
    "different grids": lambda: regular() + regular(west=11),
    "different grids ": lambda: regular(1) + gaussian(1)[0],
    "a reduced grid": lambda: regular(reduced=True),
    "a staggered grid": lambda: regular(scanning=8),
    "turned by a further angle": lambda: regular(kind="rotated", pole=(-40, 10), turn=5),
    "type 50": lambda: regular(1, kind="spectral"),
    "do not match its stated number": lambda: gaussian(parallels=9)[0],
    "contradicts": lambda: message(2, "lonlat", *planes([1, 2], [1, 2], 0), 64, steps=(1, 1)),
    "not as long as its header": lambda: regular() + regular()[:-20],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_placed_is_refused(path, cause):
    path.write_bytes(REFUSED[cause]())
    with pytest.raises(isocol.IsocolError, match=cause):
        as_raster(path)


def test_a_file_in_an_archive_is_placed_too(path):
    data, lon, lat = gaussian()
    path.write_bytes(data)
    with gzip.open(f"{path}.gz", "wb") as file, path.open("rb") as source:
        shutil.copyfileobj(source, file)
    with zipfile.ZipFile(f"{path}.zip", "w") as archive, tarfile.open(f"{path}.tar", "w") as tar:
        archive.write(path, "in/a.grb")
        tar.add(path, "a.grb")
    for name in f"/vsigzip/{path}.gz", f"/vsizip/{path}.zip/in/a.grb", f"/vsitar/{path}.tar/a.grb":
        assert_placed(name, lon, lat)


def test_a_file_that_gdal_alone_places_gets_a_warning(path):
    path.write_bytes(gaussian()[0])
    with (
        rasterio.MemoryFile(path.read_bytes()) as file,
        pytest.warns(isocol.AccuracyWarning, match="cannot be checked"),
    ):
        as_raster(file.name)
    rasterio.shutil.copy(path, f"{path}.vrt", driver="VRT")
    with pytest.warns(isocol.AccuracyWarning, match="does not place exactly"):
        as_raster(f"{path}.vrt")
