"""Output grids with uneven axes or two-dimensional coordinates."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from isocol import IsocolError, reproject
from tests.warping.bent_grids import bent, bilinear_error, field, miss, on_grid, tripolar


def on_axes(lon, lat):
    return xr.DataArray(field(lon, lat[:, None]), {"lat": lat, "lon": lon}, name="v")


OBSERVED = on_axes(np.arange(-179.5, 180), np.arange(-90.0, 91))
ERROR = bilinear_error(OBSERVED.lon.values, OBSERVED.lat.values[:, None])
GAUSSIAN = on_axes(
    np.arange(64) * 5.625, np.degrees(np.arcsin(np.polynomial.legendre.leggauss(32)[0]))
)
STRETCHED = on_axes(10 + np.sinh(np.linspace(-3, 3, 40)), 40 - np.sinh(np.linspace(-3, 3, 30)))
OCEAN = on_grid(*tripolar("T", True, 60)).assign_coords(ni=np.arange(62) + 1)
TEMPLATES = {"Gaussian": GAUSSIAN, "stretched": STRETCHED, "ocean": OCEAN}
every_template = pytest.mark.parametrize("template", TEMPLATES.values(), ids=TEMPLATES)


@every_template
def test_the_result_has_the_templates_dims_and_coordinates(template):
    result = reproject(OBSERVED, like=template)
    assert result.dims == template.dims
    assert set(result.coords) == {*template.coords, "spatial_ref"}
    assert all(np.array_equal(result[name], template[name]) for name in template.coords)
    assert "GeoTransform" not in result.spatial_ref.attrs
    assert abs(result - template).values.max() < ERROR
    assert np.array_equal(reproject(OBSERVED.chunk(50), like=template, chunks=17), result)


@every_template
def test_a_raster_on_its_own_grid_is_copied(template):
    assert abs(reproject(template, like=template) - template).values.max() < 1e-14


def test_one_bent_grid_goes_to_another():
    lon, lat = bent(180, 70)
    result = reproject(on_grid(lon, lat), like=on_grid(*bent(179, 70, 30, 30, 7)))
    assert miss(result).max() < bilinear_error(lon, lat)


@pytest.mark.slow
@pytest.mark.parametrize(
    "template", [STRETCHED, on_grid(*bent(10, 40, 12, 12, 150))], ids=["stretched", "bent"]
)
def test_a_sum_puts_each_count_in_the_pixel_that_holds_it(template):
    counts = 0 * on_axes(np.arange(5, 15, 0.02), np.arange(36, 44, 0.02))
    place = template[6, 7] if "ni" in template.dims else template[9, 25]
    nearest = counts.sel(lon=place.lon, lat=place.lat, method="nearest")
    counts.loc[float(nearest.lat), float(nearest.lon)] = 5
    result = reproject(counts, like=template, resampling="sum")
    assert float(result.sum()) == pytest.approx(5)
    assert float(result.where(template == place.item()).sum()) == pytest.approx(5)


def test_an_average_covers_each_uneven_cell():
    fine = on_axes(np.arange(-1, 21, 0.05), np.arange(29, 51, 0.05))
    source = (0 * fine + fine.lat).rename("v")
    result = reproject(source, like=STRETCHED[1:-1, 1:-1], resampling="average")
    assert abs(result - result.lat).max() < 0.03
    greatest = reproject(source, like=STRETCHED[1:-1, 1:-1], resampling="max")
    half = -np.gradient(result.lat.values)[:, None] / 2
    assert abs(greatest - result.lat - half)[1:-1].max() < 0.06


def test_a_pixel_without_coordinates_stays_empty():
    lon, lat = bent(20, 40)
    lon[5, 5] = lat[20:30, 40:44] = np.nan
    result = reproject(OBSERVED, like=on_grid(lon, lat))
    assert np.array_equal(result.isnull(), np.isnan(lon + lat))


@every_template
def test_a_mask_keeps_the_centres_inside_it(template):
    result = reproject(OBSERVED, like=template, mask=shapely.box(-20.1, 33.3, 12.2, 44.4))
    lon = (template.lon + 180) % 360 - 180
    inside = (abs(template.lat - 38.85) < 5.55) & (lon > -20.1) & (lon < 12.2)
    assert np.array_equal(result.notnull(), inside)


def test_uneven_axes_are_cropped_and_listed_coordinates_are_not():
    box = shapely.box(11, 41, 16, 46)
    result = reproject(OBSERVED, like=STRETCHED, mask=box, crop=True)
    assert result.shape == STRETCHED.sel(lon=slice(11, 16), lat=slice(46, 41)).shape
    assert miss(result).max() < ERROR
    with pytest.raises(IsocolError, match="cannot cut a grid with two-dimensional"):
        reproject(OBSERVED, like=OCEAN, mask=box, crop=True)
    with pytest.raises(IsocolError, match="holds no pixel's centre"):
        reproject(OBSERVED, like=on_grid(*bent(100, 0)), mask=box)


@pytest.mark.slow
@every_template
def test_the_command_writes_such_grids_and_reads_them_again(template, tmp_path, cli):
    OBSERVED.to_netcdf(tmp_path / "in.nc")
    template.to_netcdf(tmp_path / "like.nc")

    def warp(name, status=0):
        paths = [str(tmp_path / each) for each in ("in.nc", "like.nc", name)]
        return cli("warp", paths[0], "--like", paths[1], "-o", paths[2], status=status)

    expected = reproject(OBSERVED, like=template)
    for name in "out.nc", "out.zarr":
        warp(name)
        again = reproject(tmp_path / name, like=template).v
        assert abs(again - expected).values.max() < 1e-14
    warp("out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert len(table) == template.size
    assert abs(table.v - field(table.lon, table.lat)).max() < ERROR
    assert "GeoTIFF cannot hold" in warp("out.tif", status=2).err
