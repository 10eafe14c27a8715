"""Names, choices of variables and bands, mosaics, and files that change."""

import os
import shutil
import zipfile

import dask
import netCDF4
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr

import isocol
from isocol import AccuracyWarning, IsocolError, reproject
from isocol.inputs.arguments import as_rasters
from tests.rasters.support import lonlat, netcdf, tiff, true_values
from tests.support import DEM, TURKEY, close, python, raster

NOISE = np.random.default_rng(3).integers(1, 100, (12, 12))


def tile(path, k, values=NOISE, **profile):
    return tiff(
        path, values, transform=rasterio.Affine(30, 0, 5e5 + 360 * k, 0, -30, 44e5), **profile
    )


@pytest.mark.slow
def test_gdals_names(cli, tmp_path):
    variables = lonlat(NOISE.astype("f4"))
    expected = reproject(netcdf("a.nc", variables), "turkey-cp").v
    netcdf("gmt.grd", variables)
    other = {"slon": (("slon",), np.arange(3.0), {"units": "degrees_east"})}
    netcdf("two.nc", variables | other | {"u": (("lat", "slon"), np.ones((12, 3)), {})})
    xr.load_dataset("a.nc").to_netcdf("groups.nc", group="one/two")
    for name in "a.tif", "a.zarr":
        cli("warp", "a.nc", "--to", "EPSG:4326", "-o", name)
    with zipfile.ZipFile("z.zip", "w") as archive:
        archive.write("a.tif")
        archive.write("a.nc")
    for name in (
        *("gmt.grd", "NETCDF:two.nc:v", 'NETCDF:"two.nc":v', "NETCDF:groups.nc:/one/two/v"),
        *("/vsizip/z.zip/a.tif", f"/vsizip/{tmp_path}/z.zip/a.nc", "GTIFF_DIR:1:a.tif"),
        *("a.zarr/v", 'ZARR:"a.zarr":/v'),
    ):
        cli("warp", name, "--to", "turkey-cp", "-o", "out.tif", "--overwrite")
        with rasterio.open("out.tif") as file:
            np.testing.assert_allclose(file.read(1), expected, 1e-6)
    lazy = reproject("/vsizip/z.zip/a.tif", "turkey-cp", chunks=8)
    for name, advice in ("two.nc", "v on ('lat', 'lon')"), ("groups.nc", "one/two/v"):
        assert advice in cli("warp", name, "--to", "turkey-cp", "-o", "b.nc", status=2).err
    os.chdir(tmp_path.parent)  # as on a worker
    np.testing.assert_allclose(lazy, expected, 1e-6)


@pytest.mark.slow
def test_variables_and_bands(cli):
    stack = np.stack([NOISE, 2 * NOISE, 3 * NOISE]).astype("i2")
    variables = lonlat(stack) | {
        "time": (("time",), [0, 31, 60], {"units": "days since 2020-01-01"})
    }
    netcdf("a.nc", variables | {"w": (("lat", "lon"), NOISE / 2, {}), "note": (("n",), [1], {})})
    cli("warp", "a.nc", "--like", "a.nc", "--variables", "v", "--bands", "3,1", "-o", "b.nc")
    found = xr.load_dataset("b.nc", decode_coords="all")
    assert (list(found), found.time.dt.month.values.tolist()) == (["v"], [3, 1])
    np.testing.assert_array_equal(found.v, stack[[2, 0]])
    tiff("a.tif", stack, descriptions=["red", "nir", "swir"], scales=[1, 2, 3])
    for chunks in None, 5:
        chosen = reproject("a.tif", like="a.tif", bands=["swir", 2], chunks=chunks)
        assert (chosen.long_name, chosen.scales) == (("swir", "nir"), (3, 2))
        np.testing.assert_array_equal(chosen, stack[[2, 1]])
    for name, option, value, message in (
        ("a.nc", "--variables", "ww", "Did you mean 'w'"),
        ("a.tif", "--bands", "4", "from 1 to 3"),
        ("a.tif", "--bands", "0", "red, nir, swir"),
        ("a.tif", "--resolution", "1,2,3", "X,Y"),
    ):
        assert message in cli("warp", name, "--to", 4326, option, value, "-o", "c.nc", status=2).err


def test_a_resolution_for_each_axis(cli):
    for target, sizes, expected in (
        ("turkey-cp", "9000,5000", (9000, 5000)),
        (4326, "0.5,15m", (0.5, 0.25)),
    ):
        cli("warp", DEM, "--to", target, "--resolution", sizes, "-o", "a.tif", "--overwrite")
        with rasterio.open("a.tif") as file:
            assert file.res == expected


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["f4", "u1"])
def test_a_cutline(cli, dtype):
    source = raster(np.ones((40, 80), dtype))
    ring = shapely.Point(32, 39).buffer(1.5).difference(shapely.Point(32.4, 39).buffer(0.5))
    for like in source, source[::-1, ::-1]:
        result = reproject(source, like=like, mask=ring)
        inside = shapely.contains_xy(ring, *np.meshgrid(like.lon, like.lat))
        np.testing.assert_array_equal(true_values(result), np.where(inside, 1, np.nan))
        assert reproject(source, like=like, mask=ring, chunks=17).compute().identical(result)
    source.to_netcdf("a.nc")
    cli("warp", "a.nc", "--to", "turkey-cp", "--mask", TURKEY, "-o", "out.tif")
    with rasterio.open("out.tif") as file:
        expected = np.isfinite(true_values(reproject(source, "turkey-cp", mask=TURKEY)))
        np.testing.assert_array_equal(file.read_masks(1) > 0, expected)
    assert expected.sum() < np.isfinite(true_values(reproject(source, "turkey-cp"))).sum() - 50
    with pytest.raises(IsocolError, match="outside the output grid"):
        reproject(source, like=source, mask=shapely.box(0, 0, 1, 1))


@pytest.mark.slow
def test_a_folder_a_pattern_and_a_list(cli, tmp_path):
    (tmp_path / "tiles [1]").mkdir()
    names = [tile(f"tiles [1]/ş{k}.tif", k / 2, NOISE + k) for k in (1, 2, 10)]
    (tmp_path / "tiles [1]" / "ş1.tif.aux.xml").write_text("<PAMDataset/>")
    expected = reproject(names, "EPSG:32636")
    lines = ["# tiles", "ş1.tif", "", f'"{tmp_path / names[1]}" ', r"tiles [1]\ş10.tif"]
    for encoding in "utf-8-sig", "utf-16", "cp1254":
        (tmp_path / "tiles [1]" / "all.txt").write_bytes("\r\n".join(lines).encode(encoding))
        assert reproject("tiles [1]/all.txt", "EPSG:32636").identical(expected)
    for name in "tiles [1]", "tiles [1]/*.tif", "tiles [1]/*", "**/ş*.tif":
        assert reproject(name, "EPSG:32636").identical(expected)
    for target in "EPSG:4326", "EPSG:32636":  # the first output must not become a tile
        cli("warp", "tiles [1]", "--to", target, "-o", "tiles [1]/z.tif", "--overwrite")
    with rasterio.open("tiles [1]/z.tif") as file:
        np.testing.assert_array_equal(file.read(1), expected)
    (tmp_path / "bad.txt").write_text(f"{names[0]}\nlost.tif\n")
    for name, message in ("bad.txt", "Line 2"), ("*.png", "No file matches"), (".", "no raster"):
        assert message in cli("warp", name, "--to", 4326, "-o", "out.tif", status=2).err


def test_an_ascii_grid_is_not_a_list(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("ncols 2\nnrows 2\nxllcorner 30\nyllcorner 38\ncellsize 1\n1 2\n3 4\n")
    np.testing.assert_array_equal(reproject(path, 4326, source=4326), [[1, 2], [3, 4]])


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it lowers the limit on open files")
def test_tiles_are_not_kept_open(tmp_path):
    first = [tile(tmp_path / "0.tif", 0), netcdf(tmp_path / "0.nc", lonlat(NOISE))]
    for k in range(1, 100):
        for path in first:
            shutil.copy(path, path.replace("0.", f"{k}."))
    code = f"""
import resource, psutil
from isocol.inputs.arguments import as_rasters
resource.setrlimit(resource.RLIMIT_NOFILE, (48, 48))
rasters = as_rasters([{str(tmp_path)!r}])
total = sum(layer.data[...].sum() for raster in rasters for layer in raster.layers.values())
print(total, sum(file.path.endswith((".tif", ".nc")) for file in psutil.Process().open_files()))
"""
    assert python(code).split() == [str(200 * NOISE.sum()), "0"]


def month(path, west, units, time):
    times = {"time": (("time",), [time], {"units": units})}
    return netcdf(path, lonlat(NOISE[None].astype("f4"), west) | times)


def test_a_mosaic_compares_instants(tmp_path):
    january = month(tmp_path / "a.nc", 30, "days since 2020-01-01", 0)
    february = month(tmp_path / "b.nc", 31.2, "days since 2020-02-01", 0)
    same = month(tmp_path / "c.nc", 31.2, "hours since 2019-12-31", 24.0)
    with pytest.raises(IsocolError, match=r"2020-01-01.*2020-02-01"):
        reproject([january, february], "EPSG:4326")
    for other in same, xr.load_dataset(same):
        grid = isocol.Grid.geographic((30, 38, 32.3, 39.1), 0.1)
        close(reproject([january, other], grid).v[0], np.hstack([NOISE, NOISE]), 1e-4)
    scenes = [xr.load_dataset(path).isel(time=0) for path in (january, february)]
    with pytest.warns(AccuracyWarning, match="time"):
        assert "time" not in reproject(scenes, "EPSG:4326").coords


def test_tiles_of_different_types_and_packings(tmp_path):
    small = tile(tmp_path / "a.tif", 0, np.where(NOISE > 90, 255, NOISE).astype("u1"), nodata=255)
    wide = tile(tmp_path / "b.tif", 1, np.full((12, 12), 255, "i2"), units=["metre"])
    packed = tile(tmp_path / "c.tif", 1, NOISE.astype("i2"), scales=[0.25], offsets=[-3])
    left = np.where(NOISE > 90, np.nan, NOISE)
    with pytest.raises(IsocolError, match="units"):
        reproject([small, wide], "EPSG:32636")
    with rasterio.open(small, "r+") as file:
        file.units = ["m"]
    for chunks in None, 7:
        result = reproject([small, wide], "EPSG:32636", 30, "nearest", chunks)
        assert result.dtype == "i2"
        found = true_values(result.sel(x=slice(5e5, 500720), y=slice(44e5, 4399640)))
        np.testing.assert_array_equal(found, np.hstack([left, np.full((12, 12), 255)]))
    plain = tile(tmp_path / "d.tif", 0, NOISE.astype("f4"))
    result = reproject([plain, packed], "EPSG:32636", 30, "nearest")
    found = true_values(result.sel(x=slice(5e5, 500720), y=slice(44e5, 4399640)))
    np.testing.assert_array_equal(found, np.hstack([NOISE, NOISE / 4 - 3]))


def test_bands_in_another_order_make_no_mosaic(tmp_path):
    orders = ["red", "nir"], ["nir", "red"]
    parts = [
        tile(tmp_path / f"{k}.tif", k, np.stack([NOISE] * 2), descriptions=d)
        for k, d in enumerate(orders)
    ]
    with pytest.raises(IsocolError, match="order of bands"):
        reproject(parts, "EPSG:32636")


def test_the_vertical_crs_is_kept(tmp_path):
    path = tiff(tmp_path / "a.tif", NOISE, crs="EPSG:32636+5773")
    for source, name in (
        (None, "EGM96 height"),
        (32636, "EGM96 height"),
        ("EPSG:32636+3855", "EGM2008 height"),
    ):
        assert as_rasters([path], source)[0].vertical_crs.name == name
    assert as_rasters([DEM])[0].vertical_crs is None


def rewrite_tiff(path):
    tiff(path, NOISE + 1)


def rewrite_netcdf(path):
    with netCDF4.Dataset(path, "a") as file:
        file["v"][0, 0] = 7


def rewrite_chunk(path):
    import zarr

    zarr.open_array(f"{path}/v", mode="r+")[:6, :6] = 7


def remove_chunk(path):
    os.remove(f"{path}/v/c/0/0")


def aged(folder):
    """Some file systems count time in steps longer than this test."""
    for path in folder.rglob("*"):
        os.utime(path, (1e9, 1e9))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("a.tif", rewrite_tiff),
        ("a.tif", os.remove),
        ("a.vrt", lambda path: rewrite_tiff(str(path).replace(".vrt", ".tif"))),
        ("a.nc", rewrite_netcdf),
        ("a.zarr", rewrite_chunk),
        ("a.zarr", remove_chunk),
    ],
)
def test_a_lazy_warp_never_mixes_two_versions(tmp_path, name, change):
    import rasterio.shutil

    rasterio.shutil.copy(tiff(tmp_path / "a.tif", NOISE), tmp_path / "a.vrt", driver="VRT")
    dataset = xr.load_dataset(netcdf(tmp_path / "a.nc", lonlat(NOISE)))
    dataset.drop_encoding().chunk(6).to_zarr(tmp_path / "a.zarr", consolidated=False)
    aged(tmp_path)
    path = tmp_path / name
    before, again = (reproject(path, "turkey-cp", chunks=8) for _ in range(2))
    assert before.__dask_keys__() == again.__dask_keys__()
    before.compute()
    change(path)
    with pytest.raises(IsocolError, match="has changed"):
        before.compute()
    if path.exists():
        assert reproject(path, "turkey-cp", chunks=8).__dask_keys__() != before.__dask_keys__()


def test_different_tasks_have_different_keys():
    dataset = xr.Dataset({name: raster(NOISE.astype("i2")) for name in "ab"})
    sources = [dataset, dataset[["b"]], dataset.assign(b=dataset.b.assign_attrs(valid_max=50))]
    sources += [dataset.assign(b=dataset.b.assign_attrs(valid_max=60))]
    lazy = [reproject(source, "EPSG:32636", chunks=16) for source in sources]
    for source, result in zip(sources, dask.compute(*lazy), strict=True):
        assert result.identical(reproject(source, "EPSG:32636"))


@pytest.mark.parametrize(
    ("options", "dtype"), [({"resampling": "cubic"}, "f8"), ({}, "i2"), ({"nodata": -99}, "f8")]
)
def test_a_packed_result_can_be_saved(tmp_path, options, dtype):
    values = np.where(NOISE > 50, 32767, -32766).astype("i2")
    variables = lonlat(values, _FillValue=-32767, scale_factor=1e-3, add_offset=32.766)
    source = xr.load_dataset(netcdf(tmp_path / "a.nc", variables))
    result = isocol.reproject(source, "turkey-cp", **options)
    result.to_netcdf(tmp_path / "b.nc")
    saved = xr.load_dataset(tmp_path / "b.nc").v
    assert saved.encoding["dtype"] == dtype
    close(saved.fillna(-99), result.v.fillna(-99), 5.01e-4)


@pytest.mark.parametrize("scalars", [{}, {"crs": 0}])
def test_a_file_of_coordinates_alone_is_offered_as_a_template(tmp_path, scalars):
    steps = np.arange(5.0)
    xr.Dataset(scalars, {"lat": 38 + steps, "lon": 32 + steps}).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(isocol.IsocolError, match=r"only coordinates.*like="):
        isocol.reproject(tmp_path / "a.nc", "EPSG:3857")
