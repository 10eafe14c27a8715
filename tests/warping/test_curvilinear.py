"""Sources that are placed by two-dimensional longitudes and latitudes."""

import pickle
import warnings

import dask
import dask.array as da
import numpy as np
import pytest
import rasterio
import rasterio.warp
import shapely
import xarray as xr

import isocol
from isocol import Grid, IsocolError, reproject
from isocol.grids.curvilinear.geolocation import Geolocation
from tests.warping.bent_grids import (
    bent,
    bilinear_error,
    centres,
    field,
    local,
    miss,
    on_grid,
    scans,
    tripolar,
    vectors,
)

WORLD = Grid.geographic((-180, -75, 180, 90), 0.75)
ARCTIC = Grid.projected("EPSG:3413", 20e3, (-3e6, -3e6, 3e6, 3e6))
AEGEAN = Grid.geographic((18.5, 38.8, 21.5, 41.2), 0.02)  # within bent(20, 40)


def within(result, lon, lat, centre, margin=0.0):
    """Which pixels lie inside the ring of a grid's outer centres, grown by so many kilometres."""
    x, y = local(*centre)(lon, lat)
    ring = (np.r_[v[0], v[:, -1], v[-1, ::-1], v[::-1, 0]] for v in (x, y))
    shape = shapely.Polygon(np.column_stack(list(ring))).buffer(margin)
    return shapely.contains_xy(shape, *local(*centre)(*centres(result)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("centre", "target"),
    [
        ((20, 40), "EPSG:32634"),
        ((180, -17), "EPSG:4326"),
        ((180, -17), "EPSG:32760"),
        ((0, 90), "EPSG:3413"),
        ((40, -89), "EPSG:4326"),
    ],
)
def test_a_bent_grid_comes_out_within_the_bilinear_error(centre, target):
    lon, lat = bent(*centre)
    result = reproject(on_grid(lon, lat), target, 0.1 if target == "EPSG:4326" else None)
    assert result.size < 400_000
    assert miss(result)[within(result, lon, lat, centre, -0.1)].max() < bilinear_error(lon, lat)
    is_valid = result.notnull().values
    assert is_valid[within(result, lon, lat, centre, 4)].all()  # the outer pixels are whole
    assert not is_valid[~within(result, lon, lat, centre, 8)].any()


@pytest.mark.slow
@pytest.mark.parametrize("has_halo", [False, True])
@pytest.mark.parametrize("pivot", "TF")
def test_an_ocean_grid_wraps_and_folds_without_a_seam(pivot, has_halo):
    lon, lat = tripolar(pivot, has_halo)
    values = field(lon, lat)
    if has_halo:  # models often leave the repeated cells unwritten
        values[:, [0, -1]] = values[-1] = 0
    source = on_grid(lon, lat, values)
    assert miss(reproject(source, WORLD)).max() < bilinear_error(lon, lat)
    assert miss(reproject(source, ARCTIC)).max() < bilinear_error(lon[-20:], lat[-20:])
    lazy = reproject(source.chunk(nj=16, ni=50), ARCTIC, chunks=110)
    assert np.array_equal(lazy, reproject(source, ARCTIC))


@pytest.mark.parametrize("has_halo", [False, True])
@pytest.mark.parametrize("pivot", "TF")
def test_a_sum_counts_an_ocean_grids_repeated_cells_once(pivot, has_halo):
    lon, lat = tripolar(pivot, has_halo, 40)
    distinct = len(np.unique(field(lon, lat).round(11)))
    result = reproject(on_grid(lon, lat, np.ones(lon.shape)), "EPSG:4326", 10, "sum")
    assert float(result.sum()) == pytest.approx(distinct, rel=1e-9)


def test_a_grid_whose_rows_wrap_has_no_seam():
    lon, lat = tripolar("F", False)
    assert miss(reproject(on_grid(lon.T, lat.T), WORLD).T).max() < bilinear_error(lon, lat)


@pytest.mark.parametrize("last", [90, 89])
def test_meridians_that_meet_at_a_pole_leave_no_hole(last):
    lon, lat = np.meshgrid(np.arange(0.0, 360, 3), np.arange(last - 30.0, last + 1, 2))
    result = reproject(on_grid(lon, lat), Grid.geographic((-180, 80, 180, 90), 0.25))
    assert result.notnull().all()
    assert miss(result.sel(lat=slice(last))).max() < bilinear_error(lon, lat)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["bilinear", "cubic"])
def test_overlapping_scans_leave_no_hole_though_their_edges_are_deleted(method):
    lon, lat = scans()
    values = field(lon, lat)
    for detector in (0, 9):  # as VIIRS does, where another scan has seen the ground
        values[detector::10, :10] = values[detector::10, -10:] = np.nan
    grid = Grid.projected(local(20, 40).crs, 2, (-330, -260, 330, 200))
    result = reproject(on_grid(lon, lat, values), grid, resampling=method)
    # Places are bilinear, so a cubic also misses by an eighth of the change from step to step.
    bend = np.linalg.norm(np.diff(vectors(lon, lat), 2, axis=1), axis=-1).max() / 8
    assert miss(result).max() < bilinear_error(lon[:10], lat[:10]) + bend * (method == "cubic")


@pytest.mark.parametrize("marker", [np.nan, -999, 0])
def test_a_lone_pixel_or_line_without_coordinates_opens_no_hole(marker):
    lon, lat = bent(20, 40)
    values, error = field(lon, lat), bilinear_error(lon, lat)
    for lost in np.s_[25, 33], np.s_[31], np.s_[:, 44]:
        lon[lost] = lat[lost] = marker
    # Such a pixel is put between its neighbours, which misses by half of the grid's bend.
    assert miss(reproject(on_grid(lon, lat, values), AEGEAN)).max() < 25 * error


@pytest.mark.parametrize("marker", [np.nan, -1])
@pytest.mark.parametrize("method", ["nearest", "bilinear"])
def test_a_block_without_coordinates_is_as_empty_as_one_without_values(method, marker):
    lon, lat = bent(20, 40)
    values, block = field(lon, lat), np.s_[22:35, 30:41]
    values[block] = np.nan
    expected = reproject(on_grid(lon, lat, values), AEGEAN, resampling=method)
    lon[block], lat[block], values[block] = marker, marker, 1e6
    result = reproject(on_grid(lon, lat, values), AEGEAN, resampling=method)
    assert (result.isnull() != expected.isnull()).sum() < expected.isnull().sum() / 200
    assert abs(result - expected).max() < (2e-3 if method == "nearest" else 2e-5)


@pytest.mark.parametrize("method", ["nearest", "bilinear", "cubic", "average", "max", "sum"])
@pytest.mark.parametrize("axis", [0, 1])
def test_nothing_is_smeared_across_a_cut(method, axis):
    """Two pieces that lie far apart are stored side by side."""
    parts = zip(bent(20, 40, 20, 20), bent(26, 40, 20, 20), strict=True)
    lon, lat = (np.concatenate(pair, axis) for pair in parts)
    values = np.where(lon < 23, 1.0, 1000.0)
    result = reproject(on_grid(lon, lat, values), "EPSG:4326", 0.25, method)
    assert result.sel(lon=slice(22.1, 23.9)).isnull().all()
    west, east = result.sel(lon=slice(23)), result.sel(lon=slice(23, None))
    if method == "sum":
        assert (float(west.sum()), float(east.sum())) == pytest.approx((400, 400_000))
    else:
        assert min(west.count(), east.count()) > 50
        assert abs(west - 1).max() < 1e-9
        assert abs(east - 1000).max() < 1e-9


@pytest.mark.parametrize("axis", [0, 1])
def test_the_pixels_beside_a_cut_keep_their_whole_area(axis):
    parts = bent(20, 40, 20, 20), bent(26, 40, 20, 20)
    lon, lat = (np.concatenate(pair, axis) for pair in zip(*parts, strict=True))
    grid = Grid.geographic((18, 38, 28, 42), 0.02)
    result = reproject(on_grid(lon, lat), grid, resampling="nearest")
    apart = reproject([on_grid(*part) for part in parts], grid, resampling="nearest")
    assert (result.fillna(9) != apart.fillna(9)).sum() < apart.count() / 2000


def test_places_and_positions_are_each_others_inverse():
    geolocation = Geolocation(*bent(179, 88))
    column, row = np.random.default_rng(1).uniform(0, [[80], [60]], (2, 2000))
    x, y = geolocation.to_lonlat(column, row)
    pickle.loads(pickle.dumps(geolocation)).to_pixels(x, y)
    assert np.hypot(x - column, y - row).max() < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("method", ["nearest", "cubic", "average"])
def test_chunks_change_no_bit(method):
    lon, lat = scans()
    source = on_grid(lon, lat, np.random.default_rng(2).random(lon.shape, "f4"))
    eager = reproject(source, "EPSG:32634", 4000, method)
    lazy = reproject(source.chunk(nj=17, ni=23), "EPSG:32634", 4000, method, chunks=(61, 47))
    assert np.array_equal(lazy, eager, equal_nan=True)


def test_a_lazy_result_reads_only_the_chunks_under_it():
    lon, lat = bent(20, 40)
    read = set()

    def noted(block, block_id=None):
        read.add(block_id)
        return block

    values = da.from_array(field(lon, lat), 10).map_blocks(noted, meta=np.empty((0, 0)))
    result = reproject(on_grid(lon, lat, values), AEGEAN, chunks=20)
    assert not read
    assert result[:20, :20].notnull().all()
    assert 1 <= len(read) <= 4


def test_places_are_found_once_for_all_steps_and_variables(monkeypatch, tmp_path):
    stack = on_grid(*bent(20, 40)).expand_dims(time=6)
    xr.Dataset({"a": stack, "b": stack}).to_netcdf(tmp_path / "stack.nc")
    counts, to_pixels = [], Geolocation.to_pixels

    def counted(self, x, y):
        counts.append(x.size)
        to_pixels(self, x, y)

    monkeypatch.setattr(Geolocation, "to_pixels", counted)
    reproject(tmp_path / "stack.nc", AEGEAN)
    assert counts.count(AEGEAN.size) == 1
    with xr.open_dataset(tmp_path / "stack.nc", chunks={"time": 1}) as source:
        lazy = reproject(source, AEGEAN, chunks=61)
        counts.clear()
        lazy.compute()
    assert sum(counts) == AEGEAN.size


def test_lazy_warps_from_different_coordinates_are_not_confused():
    values = da.from_array(field(*bent(20, 40)))
    first, second = (reproject(on_grid(*bent(lon, 40), values), AEGEAN) for lon in (20, 20.1))
    together = dask.compute(first, second)
    assert np.array_equal(together[1], second.compute())
    assert not np.array_equal(*together)


def test_granules_make_a_mosaic_without_a_crack():
    source = on_grid(*bent(20, 40))
    result = reproject([source[:30], source[30:45], source[45:]], AEGEAN)
    assert miss(result).max() < 1e-3  # half a pixel, in which an edge's value holds


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dims", "names", "attrs", "axes"),
    [
        (("y", "x"), ("nav_lon", "nav_lat"), ({}, {}), {}),
        (("y", "x"), ("xc", "yc"), ({"units": "degrees_east"}, {"units": "degrees_north"}), {}),
        (("y", "x"), ("lon", "lat"), ({}, {}), {"y": np.arange(60), "x": np.arange(80)}),
        (("eta_rho", "xi_rho"), ("lon_rho", "lat_rho"), ({}, {}), {}),
        (
            ("lat", "lon"),  # MOM's nominal axes
            ("geolon", "geolat"),
            ({"units": "degrees_E"}, {"units": "degrees_N"}),
            {"lat": np.linspace(30, 50, 60), "lon": np.linspace(10, 30, 80)},
        ),
    ],
)
def test_files_and_objects_agree_whatever_the_names(tmp_path, dims, names, attrs, axes):
    lon, lat = bent(20, 40)
    listed = {name: (dims, *rest) for name, *rest in zip(names, (lon, lat), attrs, strict=True)}
    dataset = xr.Dataset({"v": (dims, field(lon, lat))}, listed | axes)
    dataset.to_netcdf(tmp_path / "a.nc")
    expected = reproject(on_grid(lon, lat), AEGEAN)
    for source in tmp_path / "a.nc", dataset, dataset.v, dataset.chunk(30):
        result = reproject(source, AEGEAN)
        assert np.array_equal(result.v if isinstance(result, xr.Dataset) else result, expected)
        assert not set(names) - {"lon", "lat"} & set(result.coords)


def test_packed_coordinates_in_a_zarr_store_are_unpacked(tmp_path):
    lon, lat = bent(20, 40)
    lon[:3] = lat[:3] = np.nan
    packed = {"dtype": "i4", "scale_factor": 1e-6, "_FillValue": -1}
    encoding = {"lon": packed, "lat": packed}
    on_grid(lon, lat).to_dataset(name="v").to_zarr(
        tmp_path / "a.zarr", encoding=encoding, zarr_format=2
    )
    assert miss(reproject(tmp_path / "a.zarr", AEGEAN).v).max() < bilinear_error(lon, lat)


def test_variables_on_staggered_grids_are_chosen_by_name():
    lon, lat = bent(20, 40)
    t = on_grid(lon, lat).rename(lon="lon_t", lat="lat_t")
    u = on_grid(lon + 0.05, lat).rename(lon="lon_u", lat="lat_u")
    dataset = xr.Dataset({"t": t, "u": u})
    with pytest.raises(IsocolError, match="Cannot tell which of lon_t"):
        reproject(dataset, AEGEAN)
    for name in "tu":
        dataset[name].encoding["coordinates"] = f"lon_{name} lat_{name}"
    with pytest.raises(IsocolError, match="different grids: t on"):
        reproject(dataset, AEGEAN)
    assert miss(reproject(dataset, AEGEAN, variables="u").u).max() < bilinear_error(lon, lat)


def test_coordinates_may_repeat_along_time_but_not_move():
    first, moved = on_grid(*bent(20, 40)), on_grid(*bent(21, 40))
    still = xr.concat([first, first], "time", coords="all")
    assert np.array_equal(reproject(still, AEGEAN)[1], reproject(first, AEGEAN))
    with pytest.raises(IsocolError, match="changes along time"):
        reproject(xr.concat([first, moved], "time", coords="all"), AEGEAN)


def test_what_is_no_grid_is_refused_by_name():
    lon, lat = bent(20, 40)
    with pytest.raises(IsocolError, match="unstructured mesh"):
        reproject(on_grid(lon.ravel(), lat.ravel(), dims=("cell",)), AEGEAN)
    with pytest.raises(IsocolError, match="give no pixel an area"):
        reproject(on_grid(lon * 1e4, lat * 1e4), AEGEAN)
    with pytest.raises(IsocolError, match="does not overlap"):
        reproject(on_grid(lon - 180, -lat), AEGEAN)
    with pytest.raises(IsocolError, match="Put it on a regular grid"):
        isocol.distortion("EPSG:32634", AEGEAN, heights=on_grid(lon, lat))


def geolocated(folder, values, x, y, **tags):
    for name, array in ("x", x), ("y", y), ("v", values):
        height, width = array.shape
        with rasterio.open(
            folder / f"{name}.tif", "w", "GTiff", width, height, 1, dtype="float64"
        ) as f:
            f.write(array, 1)
            if name == "v":
                arrays = {"X_DATASET": folder / "x.tif", "Y_DATASET": folder / "y.tif"}
                steps = {"PIXEL_OFFSET": 0, "LINE_OFFSET": 0, "PIXEL_STEP": 1, "LINE_STEP": 1}
                stated = {"X_BAND": 1, "Y_BAND": 1, "SRS": rasterio.CRS.from_epsg(4326).wkt}
                f.update_tags(ns="GEOLOCATION", **arrays | steps | stated | tags)
    return folder / "v.tif"


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("convention", ["TOP_LEFT_CORNER", "PIXEL_CENTER"])
@pytest.mark.parametrize("step", [1, 4])
def test_geolocation_arrays_are_read_as_gdal_reads_them(tmp_path, convention, step):
    lon, lat = bent(20, 40)
    values = np.add.outer(np.arange(60.0 * step), np.arange(80.0 * step))
    tags = {"PIXEL_STEP": step, "LINE_STEP": step, "GEOREFERENCING_CONVENTION": convention}
    path = geolocated(tmp_path, values, lon, lat, PIXEL_OFFSET=step // 2, **tags)
    grid = Grid.geographic((19.5, 39.5, 20.5, 40.5), 0.01)
    transform = rasterio.Affine(0.01, 0, 19.495, 0, 0.01, 39.495)
    theirs, options = np.zeros(grid.shape), {"dst_crs": "EPSG:4326", "dst_transform": transform}
    with rasterio.open(path) as file:
        rasterio.warp.reproject(rasterio.band(file, 1), theirs, resampling=1, **options)
    with warnings.catch_warnings(action="error"):  # rasterio's is of no use to our users
        difference = reproject(path, grid).values - theirs
    # GDAL's places miss by up to an eighth of a pixel, and a wrong convention would miss by a half.
    assert abs(difference).max() < 0.25 * step
    assert abs(difference.mean()) < 0.1


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    "tags", [{"X_DATASET": "absent.tif"}, {"Y_BAND": 2}, {"LINE_STEP": 0}, {"PIXEL_STEP": 0.5}]
)
def test_faulty_geolocation_arrays_are_refused(tmp_path, tags):
    lon, lat = bent(20, 40)
    with pytest.raises(IsocolError, match="Cannot use the geolocation arrays"):
        reproject(geolocated(tmp_path, lon, lon, lat, **tags), AEGEAN)
