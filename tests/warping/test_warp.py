import dask.array as da
import numpy as np
import pytest
import rasterio
import rioxarray
import xarray as xr
from rasterio.vrt import WarpedVRT
from rasterio.warp import Resampling

import isocol
from isocol import Grid, reproject
from tests.support import DEM, close, raster

CP = isocol.projection("turkey-cp")
METHODS = ["nearest", "bilinear", "cubic", "average"]
NOISE = np.random.default_rng(6).uniform(1, 100, (60, 90))
WORLD = (-180, -90, 180, 90)


def lonlat(result, p=CP):
    return p.inverse(result.x.values, result.y.values[:, None])


def smooth(lon, lat):
    return np.cos(np.radians(lat)) * np.sin(np.radians(lon + 40)) + np.sin(np.radians(lat))


def globe(box=WORLD):
    blank = raster(np.zeros((90, 180)), box)
    return blank.copy(data=smooth(blank.lon.values, blank.lat.values[:, None]))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS[:3])
def test_the_elevation_model_agrees_with_gdals_exact_warp(method):
    ours = reproject(rioxarray.open_rasterio(DEM, masked=True)[0], "turkey-lcc2", 3000, method)
    grid = {
        "crs": ours.rio.crs,
        "transform": ours.rio.transform(),
        "width": ours.x.size,
        "height": ours.y.size,
    }
    options = {
        "tolerance": 1e-9,
        "dtype": "float32",
        "nodata": np.nan,
        "resampling": Resampling[method],
    }
    with (
        rasterio.open(DEM) as file,
        WarpedVRT(file, **grid, **options, XSCALE=1, YSCALE=1) as warped,
    ):
        theirs = warped.read(1)
    valid = np.isfinite(theirs)
    assert valid.mean() > 0.5
    assert (ours.notnull().values == valid).all()
    close(ours.values[valid], theirs[valid], 1e-3)


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_plane_is_reproduced(method):
    source = raster(np.zeros((200, 400)))
    plane = source + 3 * source.lon - 2 * source.lat
    exact, fitted = (
        reproject(plane, CP, 9000, method, bounds=(-5e5, -1e5, 0, 1e5), exact=exact)
        for exact in (True, False)
    )
    lon, lat = lonlat(exact)
    close(exact, 3 * lon - 2 * lat, 3e-3 if method == "average" else 1e-11)
    close(fitted, exact, 1e-6 * 0.02 * np.hypot(3, 2))  # a millionth of a pixel


def test_average_is_the_block_mean_of_valid_pixels():
    source = raster(np.where(NOISE > 80, np.nan, NOISE), (0, 0, 9, 6))
    close(reproject(source, "EPSG:4326", 0.3, "average"), source.coarsen(lat=3, lon=3).mean(), 1e-9)


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize(
    ("dtype", "nodata"), [("i2", -9999), ("f4", -9999), ("f8", np.nan), ("u1", 0)]
)
def test_nodata_neither_bleeds_nor_eats(method, dtype, nodata):
    source = raster(np.where(NOISE > 70, nodata, 7).astype(dtype), _FillValue=nodata)
    result = reproject(source, CP, 3000, method)
    lon, lat = (xr.DataArray(values) for values in lonlat(result))
    inside = (abs(lon - 32) < 4) & (abs(lat - 39) < 2)
    valid = (inside & (source.sel(lon=lon, lat=lat, method="nearest") == 7)).values
    close(result.values[valid], 7, 1e-12)
    np.testing.assert_array_equal(result.values[~valid], nodata)
    assert result.dtype == dtype
    np.testing.assert_equal(result.rio.nodata, nodata)


@pytest.mark.slow
@pytest.mark.parametrize(
    "dtype", ["i1", "u1", ">i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", ">f8", "c8", "?"]
)
def test_every_type_survives(dtype):
    source = raster((NOISE * (1 + 1j if dtype == "c8" else 1)).astype(dtype))
    result = reproject(source, CP, 9000, bounds=(-5e5, -1e5, 0, 1e5))
    expected = reproject(source.astype(complex if dtype == "c8" else float), like=result)
    assert result.dtype == np.dtype(dtype).newbyteorder("=")
    close(
        result.astype(expected.dtype), expected, {"f": 0.04, "c": 1e-4}.get(result.dtype.kind, 0.5)
    )


def test_integers_are_clipped_and_kept_off_nodata():
    steps = np.repeat(np.array([[1, 255] * 5] * 10, "u1"), 4, axis=1)
    result = reproject(raster(steps, _FillValue=0), CP, 2000, "cubic", bounds=(-5e5, -1e5, 0, 1e5))
    exact = reproject(raster(steps.astype(float)), resampling="cubic", like=result)
    assert exact.min() < -5 and exact.max() > 260
    close(result, exact.clip(1, 255), 0.5)
    huge = raster(np.full((4, 4), 2**63 - 1))
    assert reproject(huge, CP, resampling="nearest").max() == 2**63 - 1


def test_an_integer_raster_without_nodata_keeps_its_zeros():
    source = raster(np.where(NOISE > 50, 0, 255).astype("u1"))
    result, expected = reproject(source, CP, 5000), reproject(source.astype(float), CP, 5000)
    assert result.rio.nodata is None
    assert (result.footprint == expected.notnull()).all()
    close(result, expected.fillna(0), 0.5)
    again = reproject(result, "EPSG:5252", 0.05)
    assert (again.footprint == reproject(expected, like=again).notnull()).all()
    assert reproject(source, CP, 5000, nodata=9).rio.nodata == 9


def test_axis_order_and_direction_do_not_matter():
    source, options = raster(NOISE), {"target": CP, "resolution": 7000}
    expected = reproject(source, **options)
    for variant in (
        source[::-1],
        source[:, ::-1],
        source.T,
        source.rename(lon="longitude", lat="latitude"),
    ):
        xr.testing.assert_allclose(
            reproject(variant, **options).transpose("y", "x"), expected, atol=1e-9
        )


@pytest.mark.slow
def test_datasets_keep_dims_coordinates_and_attributes():
    cube = raster(np.stack([[NOISE, -NOISE]] * 3), units="K", scale_factor=0.5).assign_coords(
        time=[5, 6, 7]
    )
    cube = cube.transpose("time", "lat", "lon", "band")
    ds = xr.Dataset(
        {
            "t": cube,
            "kind": raster(NOISE.astype("u1"), flag_values=[1, 2]),
            "count": ("time", [1, 2, 3]),
        },
        attrs={"title": "T"},
    )
    result = reproject(ds, CP, 20_000)
    assert (result.t.dims, result.title, result.t.units, result.t.scale_factor) == (
        ("time", "y", "x", "band"),
        "T",
        "K",
        0.5,
    )
    assert result["count"].identical(ds["count"].assign_coords(spatial_ref=result.spatial_ref))
    np.testing.assert_array_equal(result.t[2, :, :, 1], -reproject(raster(NOISE), CP, 20_000))
    np.testing.assert_array_equal(
        result.kind, reproject(raster(NOISE.astype("u1")), CP, 20_000, "nearest")
    )
    assert reproject(ds.chunk(time=2, lat=25), CP, 20_000, chunks=13).compute().identical(result)


def test_the_default_grid_follows_the_source():
    result = reproject(raster(NOISE), CP)
    close(result.rio.resolution()[0], np.sqrt(8 / 90 * 86_600 * 4 / 60 * 111_000), 80)
    close(result.count() / NOISE.size, 1, 0.01)
    assert 3e7 < reproject(globe(), "EPSG:3413", 1e6).x.max() < 4.2e7  # not out to the far pole
    whole = reproject(globe(), CP, 10_000)
    close(whole.rio.bounds()[::2], np.array([-1, 1]) * CP.forward(47.5, 32.5)[0], 10_000)
    close(
        reproject(globe(), "EPSG:3857", 2e5).rio.bounds(), np.array([-1, -1, 1, 1]) * 20037508, 1e6
    )


@pytest.mark.slow
@pytest.mark.parametrize("box", [WORLD, (0, -90, 360, 90)])
@pytest.mark.parametrize("target", ["ginzburg6", "EPSG:3413", "EPSG:3832"])
def test_a_global_raster_has_no_seam_and_no_hole(box, target):
    p, bounds = isocol.projection(target), None if target == "ginzburg6" else (-5e6, -3e6, 5e6, 3e6)
    result = reproject(globe(box), p, 1e5, bounds=bounds)
    lon, lat = lonlat(result, p)
    assert (result.notnull() == np.isfinite(lon)).all()
    close(np.nan_to_num(result - smooth(lon, lat))[abs(lat) < 89], 0, 1e-3)
    lazy = reproject(globe(box).chunk(23), p, 1e5, bounds=bounds, chunks=41)
    assert lazy.compute().identical(result)


@pytest.mark.slow
@pytest.mark.parametrize("chunks", [13, 43, 66, -1])
def test_a_chunk_around_an_azimuthal_sources_antipode(chunks):
    source = reproject(globe(), "EPSG:3035", 2e5)
    expected = reproject(source, "EPSG:3031", 2e5, bounds=(-9e6, -9e6, 9e6, 9e6))
    assert reproject(source.chunk(20), like=expected, chunks=chunks).compute().identical(expected)


def test_a_polyconic_raster_comes_back_whole():
    back = reproject(reproject(globe(), "ginzburg6", 1e5), like=globe())
    close(back, globe(), 0.05)


def test_a_region_across_the_antimeridian():
    source = raster(NOISE, (176, -20, 184, -16))
    wrapped = source.assign_coords(lon=(source.lon + 180) % 360 - 180)
    result = reproject(wrapped, "EPSG:32760", 5000)
    xr.testing.assert_allclose(result, reproject(source, "EPSG:32760", 5000))
    back = reproject(result, "EPSG:4326", 0.1)
    assert back.lon.size < 90
    close(
        back.dropna("lon", how="all").dropna("lat", how="all").rio.bounds(),
        (176, -20, 184, -16),
        1e-9,
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("source_chunks", "chunks"), [(17, 11), ((1, 90), (200, 3)), (1000, None)])
def test_lazy_equals_eager_bit_for_bit(method, source_chunks, chunks):
    source = raster(
        np.where(NOISE > 90, np.nan, NOISE).astype("f4"), (20, 30, 36, 41)
    )  # partly off the domain
    lazy = reproject(
        source.copy(data=da.from_array(source.values, source_chunks)), CP, 17_000, method, chunks
    )
    assert lazy.chunks
    assert lazy.compute().values.tobytes() == reproject(source, CP, 17_000, method).values.tobytes()


@pytest.mark.slow
def test_an_output_chunk_reads_only_what_it_needs():
    read = []

    def record(block, block_id):
        read.append(block_id)
        return block

    source = raster(da.ones((200, 400), chunks=20).map_blocks(record, meta=np.empty((0, 0))))
    result = reproject(source, CP, 2000, chunks=16)
    assert not read
    assert result[100:110, 150:160].compute().min() == 1
    assert 1 <= len(read) <= 9


def test_a_small_source_inside_one_large_chunk_is_found():
    site = isocol.GaussKruger(
        origin_longitude=33, origin_latitude=39, domain=(32.9, 38.9, 33.1, 39.1)
    )
    source, grid = reproject(raster(NOISE), site, 500), Grid.projected(CP, 4000)
    expected = reproject(source, grid)
    assert expected.count() > 10
    assert reproject(source, grid, chunks=-1).compute().identical(expected)


@pytest.mark.slow
def test_a_source_read_in_small_windows_gives_the_same(monkeypatch):
    expected = reproject(rioxarray.open_rasterio(DEM).load()[0], CP, 20_000, "average")
    monkeypatch.setattr("isocol.warping.warp.WINDOW_BYTES", 2000)
    np.testing.assert_array_equal(reproject(DEM, CP, 20_000, "average"), expected)
    np.testing.assert_array_equal(reproject(DEM, CP, 20_000, "average", chunks=30), expected)


def test_zones_make_one_mosaic():
    source = raster(np.zeros((200, 400)), crs="EPSG:5252")
    source = source.copy(data=(source + source.lon + source.lat).values)
    zones = [
        reproject(source.sel(lon=slice(m - 1.6, m + 1.6)), code, 2000)
        for m, code in ((30, 5254), (33, 5255))
    ]
    options = {"target": CP, "resolution": 3000, "bounds": (-5.5e5, -1e5, -1.2e5, 1e5)}
    result = reproject(zones, **options)
    close(result, np.add(*lonlat(result)), 0.03)
    assert reproject(zones, **options, chunks=50).compute().identical(result)
    with pytest.raises(isocol.IsocolError, match="mosaic"):
        reproject([zones[0], zones[1].assign_attrs(units="K")], CP)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: reproject(a.rename(lon="x", lat="y"), CP), "source="),
        (lambda a: reproject(a.assign_coords(lon=a.lon + 90), CP), "does not overlap"),
        (lambda a: reproject(a, CP, 1000, bounds=(6e5, 0, 7e5, 1e5)), "does not overlap"),
        (lambda a: reproject(a.assign_coords(lat=abs(a.lat - 39) + 39), CP), "Sort the raster"),
        (lambda a: reproject(a, "EPSG:4326", 250), "in degrees"),
        (lambda a: reproject(a.assign_coords(lat=a.lat + 45), "EPSG:3031"), "give bounds"),
        (lambda a: reproject(a, CP, 0.05), "chunks="),
        (lambda a: reproject(a, CP, resampling="lanczos"), "resampling"),
        (
            lambda a: reproject(a, "turkey-tm", like=Grid.projected(CP, 9000)),
            "Leave out the target",
        ),
        (lambda a: reproject(a.astype("u1"), CP, nodata=-1), "does not fit"),
        (lambda a: reproject(a.values, CP), "DataArray"),
        (lambda a: reproject(a), "target"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(isocol.IsocolError, match=message):
        call(raster(NOISE))
