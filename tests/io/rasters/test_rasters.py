import shutil

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rasterio.warp
import rioxarray
import xarray as xr

import isocol
from tests.support import BOX, DATA, DEM, TURKEY, close, raster

CP = isocol.projection("turkey-cp")


def write(path, values, **profile):
    values = values.reshape(-1, *values.shape[-2:])
    place = {"crs": "EPSG:5252", "transform": rasterio.Affine(0.1, 0, 30, 0, -0.1, 41)}
    count, height, width = values.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, dtype=values.dtype, **place | profile
    ) as file:
        file.write(values)


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr("isocol.io.rasters.streaming._TILE_BYTES", 1 << 15)


@pytest.mark.slow
@pytest.mark.parametrize("grid", [["--step", "10m"], ["--resolution", "20000"]])
@pytest.mark.parametrize("suffix", ["nc", "zarr", "tif", "csv"])
@pytest.mark.filterwarnings("ignore:The grid leaves out under 0.1%")  # Gökçeada, west of 26°E
def test_streamed_files_equal_the_dataset(cli, small_tiles, grid, suffix):
    cli("distortion", "turkey-cp", *grid, "--mask", TURKEY, "-o", f"out.{suffix}")
    nodes = (
        isocol.Grid.geographic(BOX, "10m") if "--step" in grid else isocol.Grid.projected(CP, 20000)
    )
    expected = isocol.distortion(CP, nodes, mask=TURKEY)
    if suffix == "tif":
        north_up = expected.sortby(nodes.dims[0], ascending=False)
        with rasterio.open("out.tif") as file:
            assert file.descriptions == tuple(expected)
            assert (file.profile["tiled"], file.profile["compress"], file.dtypes[0]) == (
                True,
                "deflate",
                "float64",
            )
            np.testing.assert_array_equal(file.read(), north_up.to_array())
            close(file.xy(2, 3), (nodes.x[3], north_up[nodes.dims[0]][2]), 1e-9)
    elif suffix == "csv":
        found = pd.read_csv("out.csv", engine="pyarrow")
        wanted = expected.to_dataframe(nodes.dims).reset_index()
        np.testing.assert_array_equal(found, wanted[found.columns])
    else:
        with xr.open_dataset(f"out.{suffix}") as found:
            xr.testing.assert_identical(found, expected)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["turkey-cp", "turkey-optimal", "turkey-dp"])
def test_rasterio_alone_puts_known_points_in_their_place(cli, target):
    lon, lat = np.meshgrid(np.arange(60) * 0.1 + 30.05, 40.95 - np.arange(30) * 0.1)
    write("in.tif", np.stack([lon, lat]))
    result = cli("warp", "in.tif", "--to", target, "--resolution", 1000, "-o", "out.tif")
    assert ("aux.xml" in result.err) == (target != "turkey-dp")
    with rasterio.open("out.tif") as file:
        x, y = rasterio.warp.transform("EPSG:5252", file.crs, [32.85, 35.2], [39.92, 38.6])
        close(list(file.sample(zip(x, y, strict=True))), [[32.85, 39.92], [35.2, 38.6]], 0.007)
        back = np.full(lon.shape, np.nan)
        transform = rasterio.Affine(0.1, 0, 30, 0, -0.1, 41)
        rasterio.warp.reproject(
            rasterio.band(file, 1), back, dst_crs="EPSG:5252", dst_transform=transform
        )
    close(back, lon, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["turkey-cp", "ginzburg6"])
@pytest.mark.parametrize("suffix", ["tif", "nc", "zarr"])
def test_isocol_reads_its_rasters_back_without_a_sidecar(
    cli, tmp_path, small_tiles, target, suffix
):
    cli("warp", DEM, "--to", target, "--resolution", 8000, "-o", f"a.{suffix}")
    (tmp_path / "a.tif.aux.xml").unlink(missing_ok=True)
    cli("warp", f"a.{suffix}", "--like", DEM, "-o", "back.tif")
    expected = isocol.reproject(isocol.reproject(DEM, target, 8000), like=DEM)
    with rasterio.open("back.tif") as file, rasterio.open(DEM) as source:
        assert (file.transform.almost_equals(source.transform), file.nodata) == (
            True,
            source.nodata,
        )
        np.testing.assert_array_equal(file.read(1), expected)


def test_rasters_of_format_1_still_open():
    grid = isocol.Grid.geographic((33, 39, 34, 40), 1)
    close(isocol.reproject(DATA / "format-1" / "warped.tif", grid), grid.x + grid.y[:, None], 1e-3)
    fields = isocol.reproject(DATA / "format-1" / "fields.nc", grid, resampling="cubic")
    close(fields.scale, CP.factors(grid.x, grid.y[:, None]).scale, 1e-8)
    assert isocol.projection(fields.attrs["isocol_projection"]) == CP


@pytest.mark.parametrize("crs", ["EPSG:5252", "EPSG:5255", "EPSG:4283"])
def test_gdals_rounding_does_not_make_another_datum(cli, crs):
    write("in.tif", np.ones((30, 60)), crs=crs)
    assert "Datum shift" not in cli("warp", "in.tif", "--to", crs, "-o", "out.tif").err


def test_a_stale_tag_or_sidecar_does_not_mislead(cli, tmp_path):
    cli("warp", DEM, "--to", "turkey-cp", "-o", "a.tif")
    with rasterio.open("a.tif") as file:
        tag = file.tags()["isocol_definition"]
    cli("warp", DEM, "--to", "EPSG:32636", "-o", "a.tif", "--overwrite")
    assert not (tmp_path / "a.tif.aux.xml").exists()
    expected = isocol.reproject("a.tif", like=DEM)
    with rasterio.open("a.tif", "r+") as file:
        file.update_tags(isocol_definition=tag)  # as gdalwarp would have copied it
    np.testing.assert_array_equal(isocol.reproject("a.tif", like=DEM), expected)


def test_palette_scale_offset_and_tags_survive(cli):
    write("in.tif", np.random.default_rng(0).choice([1, 5], (30, 60)).astype("u1"), nodata=0)
    with rasterio.open("in.tif", "r+") as file:
        file.write_colormap(1, {1: (255, 0, 0, 255), 5: (0, 9, 255, 255)})
        file.scales, file.offsets, file.units, file.descriptions = [0.5], [3], ["m"], ["cover"]
        file.update_tags(maker="nobody")
    cli("warp", "in.tif", "--to", "turkey-cp", "-o", "a.nc")
    for source in "in.tif", "a.nc":
        cli("warp", source, "--to", "turkey-lcc2", "-o", "out.tif", "--overwrite")
        with rasterio.open("out.tif") as file:
            assert (file.scales, file.offsets, file.units, file.descriptions, file.nodata) == (
                (0.5,),
                (3,),
                ("m",),
                ("cover",),
                0,
            )
            assert (file.colormap(1)[5], file.tags()["maker"]) == ((0, 9, 255, 255), "nobody")
            assert set(np.unique(file.read())) == {0, 1, 5}
    assert (
        "palette"
        in cli(
            "warp", "in.tif", "--to", "turkey-cp", "--resampling", "cubic", "-o", "b.tif", status=2
        ).err
    )


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["tif", "nc", "zarr"])
def test_imagery_without_nodata_gets_a_mask(cli, suffix):
    write("in.tif", np.zeros((3, 30, 60), "u1"), photometric="rgb")
    cli("warp", "in.tif", "--to", "turkey-cp", "-o", f"a.{suffix}")
    cli("warp", f"a.{suffix}", "--to", "turkey-cp", "-o", "out.tif")
    with rasterio.open("out.tif") as file:
        assert (file.nodata, file.colorinterp[2].name) == (None, "blue")
        assert abs((file.read_masks(1) > 0).sum() - 1800) < 20 < file.width * file.height - 1800


def test_a_rotated_source(cli):
    turned = (
        rasterio.Affine.translation(31, 40)
        @ rasterio.Affine.rotation(20)
        @ rasterio.Affine.scale(0.05, -0.05)
    )
    column, row = np.meshgrid(np.arange(40) + 0.5, np.arange(30) + 0.5)
    write("in.tif", (turned @ (column, row))[0], transform=turned)
    for source in "in.tif", rioxarray.open_rasterio("in.tif")[0]:
        result = isocol.reproject(
            source, isocol.Grid.geographic((32, 39.5, 32.5, 40), 0.1), exact=True
        )
        close(result - result.lon, 0, 1e-9)


@pytest.mark.slow
def test_a_packed_netcdf_with_time(cli):
    source = raster(np.random.default_rng(0).uniform(270, 300, (2, 30, 60))).rename(band="time")
    source = source.assign_coords(time=pd.date_range("2020-01-01", periods=2)).to_dataset(name="t")
    source.to_netcdf(
        "in.nc",
        encoding={
            "t": {"dtype": "i2", "scale_factor": 0.01, "add_offset": 280, "_FillValue": -32768}
        },
    )
    for name in "out.nc", "out.zarr":
        cli("warp", "in.nc", "--to", "turkey-cp", "-o", name)
        with xr.open_dataset(name) as found:
            assert found.t.encoding["dtype"] == "i2"
            xr.testing.assert_allclose(found, isocol.reproject(source, CP), atol=0.011)
    with xr.open_dataset("in.nc") as decoded:
        isocol.reproject(decoded, CP).to_netcdf("again.nc")
    with xr.open_dataset("again.nc") as found:
        assert (found.t.encoding["dtype"], bool(found.t.isnull().any())) == ("i2", True)


def test_unsigned_bytes_in_classic_netcdf(cli):
    values = np.random.default_rng(0).choice([100, 200, 255], (30, 60)).astype("u1")
    stored = raster(values.view("i1"), _Unsigned="true", _FillValue=np.int8(-1))
    stored.to_dataset(name="a").to_netcdf("in.nc", format="NETCDF3_CLASSIC")
    cli("warp", "in.nc", "--to", "turkey-cp", "-o", "out.nc")
    with xr.open_dataset("out.nc", mask_and_scale=False) as found:
        np.testing.assert_array_equal(
            found.a, isocol.reproject(raster(values, _FillValue=255), CP), strict=True
        )


@pytest.mark.slow
def test_a_mosaic_of_zones(cli):
    for code, box in (
        (5254, "400000,4200000,650000,4400000"),
        (5255, "350000,4200000,650000,4400000"),
    ):
        cli(
            "warp",
            DEM,
            "--to",
            f"EPSG:{code}",
            "--bounds",
            box,
            "--resolution",
            1000,
            "-o",
            f"zone{code}.tif",
        )
    cli("warp", "zone5254.tif", "zone5255.tif", "--to", "turkey-cp-sheet", "-o", "all.tif")
    found = rioxarray.open_rasterio("all.tif", masked=True)[0]
    close(found.count() * found.rio.resolution()[0] ** 2 / 1e6, 200 * 508, 1500)
    assert (
        abs(
            found - isocol.reproject(rioxarray.open_rasterio(DEM, masked=True)[0], like=found)
        ).mean()
        < 3
    )


@pytest.mark.parametrize("kind", ["plain", "deflate", "NETCDF3_CLASSIC", "NETCDF4", "text"])
def test_a_truncated_input_leaves_no_output(cli, tmp_path, kind):
    values, path = (
        np.random.default_rng(0).random((300, 400)),
        tmp_path / ("in.nc" if "NET" in kind else "in.tif"),
    )
    if "NET" in kind:
        raster(values).to_dataset(name="a").to_netcdf(path, format=kind)
    else:
        write(
            path,
            values,
            compress=None if kind == "plain" else "deflate",
            transform=rasterio.Affine(0.01, 0, 30, 0, -0.01, 41),
        )
    path.write_bytes(b"hello" if kind == "text" else path.read_bytes()[:400_000])
    assert "truncated" in cli("warp", path.name, "--to", "turkey-cp", "-o", "out.tif", status=2).err
    assert list(tmp_path.iterdir()) == [path]


def test_a_missing_crs_and_its_remedy(cli):
    write("in.tif", np.ones((30, 60)), crs=None)
    assert "--from" in cli("warp", "in.tif", "--to", "turkey-cp", "-o", "out.tif", status=2).err
    assert (
        "good to 2.1 m"
        in cli("warp", "in.tif", "--from", "ED50", "--to", "turkey-cp", "-o", "out.nc").err
    )
    with xr.open_dataset("out.nc") as found:
        assert pyproj.CRS(found.spatial_ref.crs_wkt).name == "turkey-cp"


def test_an_output_larger_than_the_disk_is_refused(cli, tmp_path, monkeypatch):
    assert (
        "resolution"
        in cli(
            "warp", DEM, "--to", "turkey-cp", "--resolution", 0.01, "-o", "out.tif", status=2
        ).err
    )
    monkeypatch.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(0, 0, 1000))
    assert "free" in cli("distortion", "turkey-cp", "-o", "out.nc", status=2).err
    assert not list(tmp_path.iterdir())
