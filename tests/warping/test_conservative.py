"""The mean weighted by true area keeps the integral of a flux."""

import numpy as np
import pyproj
import pytest
import xarray as xr

import isocol
from isocol import IsocolError
from tests.warping.bent_grids import on_grid, tripolar, vectors

E = pyproj.Geod(ellps="WGS84").es ** 0.5
RANDOM = np.random.default_rng(7)


def zone(lat):
    """The area from the equator to a latitude for a degree of longitude, in m²."""
    s = np.sin(np.radians(lat))
    q = s / (1 - (E * s) ** 2) + np.arctanh(E * s) / E
    return np.radians(6378137.0**2 * (1 - E * E) * q / 2)


def areas(lon_edges, lat_edges):
    return abs(np.outer(np.diff(zone(lat_edges)), np.diff(lon_edges)))


def flux(lon, lat):
    """Most of it lies near the north pole, and off its centre."""
    lon, lat = np.radians(lon), np.radians(lat)
    return np.exp(12 * np.sin(lat) + 3 * np.cos(lat) * np.cos(lon - 1) - 12)


def world(lon_edges, lat_edges, has_bounds=False, place=0.5):
    lon, lat = (edges[:-1] + place * np.diff(edges) for edges in (lon_edges, lat_edges))
    values = flux(*np.meshgrid(lon, lat)) * RANDOM.uniform(0.8, 1.2, (lat.size, lon.size))
    dataset = xr.Dataset({"f": (("lat", "lon"), values)}, {"lat": lat, "lon": lon})
    for name, edges in (("lon", lon_edges), ("lat", lat_edges)) if has_bounds else ():
        dataset[f"{name}_bnds"] = (name, "nv"), np.c_[edges[:-1], edges[1:]]
        dataset[name].attrs["bounds"] = f"{name}_bnds"
    return dataset


def even(step, west=0.0):
    return np.arange(west, west + 360.001, step), np.arange(-90, 90.001, step)


def conservative(data, *args, **options):
    return isocol.reproject(data, *args, resampling="conservative", **options)


def map_areas(raster, crs):
    """By Gauss's rule on PROJ's areal scale."""
    proj, (nodes, weights) = pyproj.Proj(crs), np.polynomial.legendre.leggauss(3)
    x, y = np.meshgrid(raster.x, raster.y)
    step, total = float(raster.x[1] - raster.x[0]), 0
    for (i, a), (j, b) in ((p, q) for p in enumerate(nodes) for q in enumerate(nodes)):
        lon, lat = proj(x + a * step / 2, y + b * step / 2, inverse=True)
        total += weights[i] * weights[j] / 4 / proj.get_factors(lon, lat).areal_scale
    return total * step**2


def overlap(old, new):
    low, high = np.maximum.outer(new[:-1], old[:-1]), np.minimum.outer(new[1:], old[1:])
    return np.maximum(high - low, 0)


GAUSSIAN = np.degrees(
    np.arcsin(np.r_[-1, np.polynomial.legendre.leggauss(24)[1].cumsum() - 1].clip(-1, 1))
)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (even(3), even(10, -180)),
        (even(10, -5), even(4, -180)),
        ((even(7.5)[0], GAUSSIAN), even(6, -3)),
        (even(6, -3), (even(7.5)[0], GAUSSIAN)),
    ],
)
def test_between_graticules_it_is_the_exact_mean(old, new):
    source = world(*old, has_bounds=True, place=0.4)
    result = conservative(source, like=world(*new, has_bounds=True)).f.values
    across = sum(overlap(old[0] + turn, new[0]) for turn in (-360, 0, 360))
    down = overlap(zone(old[1]), zone(new[1]))
    np.testing.assert_allclose(result, down @ source.f.values @ across.T / areas(*new), rtol=2e-7)


def test_rows_on_the_poles_are_half_cells_and_a_repeated_column_counts_once():
    lon, lat = np.arange(0, 361.0, 6), np.arange(-90, 91.0, 6)
    source = xr.DataArray(flux(*np.meshgrid(lon, lat)), {"lat": lat, "lon": lon})
    result = conservative(source, like=world(*even(10)))
    own = areas(np.arange(-3, 360, 6), np.r_[-90, lat[1:] - 3, 90])
    expected = (source.values[:, :-1] * own).sum()
    assert (result.values * areas(*even(10))).sum() == pytest.approx(expected, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:3413",
        "+proj=laea +lat_0=70 +lon_0=20 +datum=WGS84",
        "+proj=tmerc +lon_0=9 +datum=WGS84",
    ],
)
@pytest.mark.parametrize("size", [pytest.param(6e4, marks=pytest.mark.slow), 2.5e5])
def test_the_integral_is_kept_on_a_map_and_back(crs, size):
    edges = even(3, -1.5)
    source = world(*edges).f
    source = source.where(source.lat > 72, 0)
    x, y = pyproj.Proj(crs)(0, 90)
    result = conservative(source, crs, size, bounds=(x - 3e6, y - 3e6, x + 3e6, y + 3e6))
    expected = (source.values * areas(*edges)).sum()
    assert (result.values * map_areas(result, crs)).sum() == pytest.approx(expected, rel=1e-6)
    back = conservative(result, like=world(*even(2)))
    assert np.nansum(back.values * areas(*even(2))) == pytest.approx(expected, rel=1e-6)
    assert back.sel(lat=slice(70, 90)).notnull().all()


@pytest.mark.parametrize("meridian", [0, 31.3])
def test_the_integral_is_kept_across_the_cut_of_a_world_map(meridian):
    edges, crs = even(4.5, -2.25), f"+proj=cea +lon_0={meridian} +datum=WGS84"
    source = world(*edges).f
    x, y = pyproj.Proj("+proj=cea +datum=WGS84")(180, 90)
    result = conservative(source, crs, (x / 30, y / 20), bounds=(-x, -y, x, y))
    assert result.shape == (40, 60)
    expected = (source.values * areas(*edges)).sum()
    assert result.values.mean() * 4 * x * y == pytest.approx(expected, rel=1e-6)


def test_a_map_smaller_than_a_cell_gets_its_value():
    source = world(*even(30)).f
    result = conservative(source, "turkey-cp", 5e4)
    cell = source.sel(lon=45, lat=45).item()
    assert float(result[result.shape[0] // 2, -4]) == pytest.approx(cell)


def tilted(has_bounds, pole=35, step=5):
    """A world of cells about another pole, and their areas on the ellipsoid."""
    rotation = f"+proj=ob_tran +o_proj=longlat +o_lat_p={pole} +lon_0=20 +datum=WGS84"
    to_true = pyproj.Transformer.from_crs(rotation, 4326, always_xy=True).transform
    x, y = even(step)
    lon, lat = to_true(*np.meshgrid(x[1:] - step / 2, y[1:] - step / 2))
    corners = [
        np.stack([v[:-1, :-1], v[:-1, 1:], v[1:, 1:], v[1:, :-1]], -1)
        for v in to_true(*np.meshgrid(x, y))
    ]
    dims = "j", "i"
    dataset = xr.Dataset({"f": (dims, flux(lon, lat))}, {"lon": (dims, lon), "lat": (dims, lat)})
    for name, values in zip(("lon", "lat"), corners, strict=True) if has_bounds else ():
        dataset[f"vertices_{name}"] = (*dims, "nv"), values
        dataset[name].attrs["bounds"] = f"vertices_{name}"
    east, north = np.radians(corners).reshape(2, -1, 4, 1)
    start = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    x, y, z = start + np.arange(16) / 16 * (np.roll(start, -1, axis=2) - start)  # great circles
    outlines = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).reshape(2, -1, 64)
    area_of = pyproj.Geod(ellps="WGS84").polygon_area_perimeter
    sizes = [abs(area_of(*cell)[0]) for cell in zip(*outlines, strict=True)]
    return dataset, np.reshape(sizes, lon.shape)


@pytest.mark.slow
@pytest.mark.parametrize(("has_bounds", "tolerance"), [(True, 1e-6), (False, 1e-3)])
def test_the_integral_is_kept_from_a_curvilinear_grid_and_onto_one(has_bounds, tolerance):
    (model, sizes), edges = tilted(has_bounds), even(6)
    result = conservative(model, like=world(*edges), min_coverage=0.99).f.values
    expected = (model.f.values * sizes).sum()
    assert (result * areas(*edges)).sum() == pytest.approx(expected, rel=tolerance)
    source = world(*edges)
    result = conservative(source, like=model, min_coverage=0.99).f.values
    expected = (source.f.values * areas(*edges)).sum()
    assert (result * sizes).sum() == pytest.approx(expected, rel=tolerance)
    lazy = conservative(source.chunk(11), like=model, chunks=25, min_coverage=0.99)
    np.testing.assert_array_equal(lazy.f, result)


@pytest.mark.slow
def test_the_integral_is_kept_between_two_curvilinear_grids():
    (source, own), (model, sizes) = tilted(True), tilted(True, -50, 4)
    result = conservative(source, like=model, min_coverage=1).f.values
    assert (result * sizes).sum() == pytest.approx((source.f.values * own).sum(), rel=1e-6)
    assert abs(result - model.f.values).max() < 0.1 * result.max()
    lazy = conservative(source.chunk(11), like=model, chunks=25, min_coverage=1)
    np.testing.assert_array_equal(lazy.f, result)
    mirrored = source.isel(i=slice(None, None, -1), nv=[3, 2, 1, 0])
    np.testing.assert_allclose(conservative(mirrored, like=source).f, source.f, rtol=1e-9)


def test_cells_of_a_hundred_metres_are_weighed_as_well():
    i, j = np.mgrid[:12, :12]
    fine = on_grid(30 + 1e-3 * (j + 0.3 * i), 40 + 1e-3 * i, RANDOM.uniform(size=i.shape))
    coarse = fine.coarsen(nj=3, ni=3).mean()
    np.testing.assert_allclose(conservative(fine, like=coarse), coarse, rtol=1e-4)
    part = conservative(fine[:, :7], like=coarse, min_coverage=0.34)
    assert part.notnull().sum("nj").values.tolist() == [4, 4, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("is_source", [True, False])
def test_a_corner_far_from_its_cell_is_not_believed(is_source):
    model, regular = tilted(True)[0], world(*even(6))
    faulty = model.copy(deep=True)
    faulty.vertices_lon[30, 7, 1:3] += 100
    faulty.vertices_lat[20, 50] = np.nan

    def warped(grid):
        return (
            conservative(grid, like=regular) if is_source else conservative(regular, like=grid)
        ).f

    with pytest.warns(isocol.AccuracyWarning, match="vertices_lon.* 2 of 2,592 cells"):
        result = warped(faulty)
    # An estimated corner is off by an eighth of a step's square, and ln(flux) has a slope of 15.
    np.testing.assert_allclose(result, warped(model), rtol=15 * np.radians(5) ** 2 / 8)


def test_boxes_that_leave_gaps_between_turned_cells_open_no_hole():
    i, j = np.mgrid[:20, :20]
    model = on_grid(0.1 * (j - i), 0.1 * (j + i)).to_dataset()
    for name, signs in ("lon", [-1, 1, 1, -1]), ("lat", [-1, -1, 1, 1]):
        model[f"{name}_bnds"] = model[name] + xr.DataArray(0.03 * np.array(signs), dims="nv")
        model[name].attrs["bounds"] = f"{name}_bnds"
    with pytest.warns(isocol.AccuracyWarning, match="400 of 400 cells"):
        result = conservative(model, 4326, 0.05, bounds=(-0.5, 1.5, 0.5, 2.5), min_coverage=1)
    assert result.v.notnull().all()


@pytest.mark.slow
@pytest.mark.parametrize("pivot", "TF")
@pytest.mark.parametrize("method", ["bilinear", "sum", "conservative"])
def test_a_fold_may_be_the_first_row(pivot, method):
    ocean = on_grid(*tripolar(pivot, True, 60))
    options = {"resampling": method, "bounds": (-180, 40, 180, 90)}
    expected = isocol.reproject(ocean, 4326, 5, **options)
    for flipped in ocean[::-1], ocean[::-1].chunk(17):
        np.testing.assert_allclose(isocol.reproject(flipped, 4326, 5, **options), expected, 1e-9)


@pytest.mark.slow
def test_estimated_cells_end_at_the_fold():
    """Its last row is moved towards the fold, so a whole step beyond that row would overshoot."""
    lon, lat = tripolar("F", False, 60)
    points = vectors(lon, lat)
    x, y, z = (0.75 * points[-1] + 0.25 * points[-1, ::-1]).T
    lon[-1], lat[-1] = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    one_side = np.zeros(lon.shape)
    one_side[:, :30] = 1
    edges = np.arange(-107, 254, 1.0), np.arange(80, 90.1)
    result = conservative(on_grid(lon, lat, one_side), like=world(*edges)).values
    assert np.minimum(result, 1 - result).max() < 0.01  # the fold runs along 73° E and 107° W


@pytest.mark.parametrize(("share", "count"), [(None, 4), (0.25, 4), (0.26, 3), (0.75, 2), (1, 1)])
def test_min_coverage_is_the_share_that_must_hold_data(share, count):
    source = xr.ones_like(world(*even(5)).f, "i2") * 3
    source.attrs["_FillValue"] = -1
    source[:, [1, 2, 3, 6, 7, 11, *range(16, 72)]] = -1
    result = conservative(source, like=world(*even(20)), min_coverage=share)
    assert (result.notnull().sum("lon") == count).all()
    np.testing.assert_allclose(result.values[result.notnull()], 3, rtol=1e-14)


def test_a_mosaic_weighs_its_parts_by_area():
    west = xr.full_like(world(np.arange(0, 16.0), np.arange(0, 21.0)).f, 2)
    east = xr.full_like(world(np.arange(15, 41, 2.5), np.arange(0, 21, 2.5)).f, 6)
    result = conservative([west, east], 4326, 20, bounds=(0, 0, 40, 20), min_coverage=1)
    np.testing.assert_allclose(result.values, [[3, 6]], rtol=1e-7)


@pytest.mark.slow
def test_chunks_and_files_change_no_bit(tmp_path, cli):
    source = world(even(7.5)[0], GAUSSIAN, has_bounds=True)
    source["f"] = xr.concat([source.f, source.f.where(source.lon > 50)], "time")
    crs = "+proj=sinu +lon_0=33 +datum=WGS84"
    eager = conservative(source, crs, 5e5, min_coverage=0.5).f
    lazy = conservative(source.chunk(lat=7, lon=9, time=1), crs, 5e5, chunks=29, min_coverage=0.5)
    np.testing.assert_array_equal(lazy.f, eager)
    source.to_netcdf(tmp_path / "in.nc")
    flags = "--resolution 5e5 --resampling conservative --min-coverage 0.5"
    cli("warp", "in.nc", "--to", crs, *flags.split(), "-o", "out.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "out.nc").f, eager)


def test_other_bounds_give_another_lazy_result():
    source = world(*even(30), has_bounds=True)
    other = source.assign(lon_bnds=source.lon_bnds + 4)
    first, second = (conservative(each, 4326, 45, chunks=4).f for each in (source, other))
    assert float(abs(first - second).max()) > 1e-3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda b: b + 20, "around the centres"),
        (lambda b: b + np.array([1, -1]), "leave gaps"),
        (lambda b: b[:, 0], "2 vertices"),
        (lambda b: b.rename(lon="other"), "do not lie on lon"),
        (lambda b: xr.concat([b, b + 1], "time"), "change along"),
    ],
)
def test_bounds_that_do_not_tile_are_refused_only_where_they_count(change, words):
    source = world(*even(30), has_bounds=True)
    source["lon_bnds"] = change(source.lon_bnds)
    with pytest.raises(IsocolError, match=words):
        conservative(source, 4326, 45)
    assert isocol.reproject(source, 4326, 45).f.notnull().all()


def test_corners_out_of_turn_and_uneven_tiles_are_refused():
    model, _ = tilted(True)
    with pytest.raises(IsocolError, match="goes round"):
        conservative(model.isel(nv=[0, 1, 3, 2]), 4326, 10)
    source = world(*even(30), has_bounds=True, place=0.3)
    with pytest.raises(IsocolError, match="Join the tiles"):
        conservative([source.isel(lon=slice(6)), source.isel(lon=slice(6, 12))], 4326, 45)


def test_min_coverage_is_checked():
    source = world(*even(30))
    with pytest.raises(IsocolError, match="from 0 to 1"):
        conservative(source, 4326, min_coverage=50)
    with pytest.raises(IsocolError, match="is for conservative"):
        isocol.reproject(source, 4326, resampling="average", min_coverage=0.5)
