import pickle

import numpy as np
import pytest
import rioxarray
import shapely
import xarray as xr

import isocol
from isocol import Grid
from tests import exact
from tests.support import BOX, DEM, FOUR, TURKEY, close, raster

GRID = Grid.geographic(BOX, step=0.5)
SIX = ["easting", "northing", "scale", "convergence", "arc_to_chord", "distance_distortion"]


def test_grids():
    assert (GRID.shape, GRID.dims, GRID.x[-1], GRID.y[-1]) == ((15, 39), ("lat", "lon"), 45, 42.5)
    assert Grid.geographic(BOX, "1s").shape == (25201, 68401)
    assert Grid.geographic(BOX, 0.1).x[3] == 26.3
    assert (
        pickle.loads(pickle.dumps(GRID))
        == GRID
        == Grid.geographic(BOX, "30m")
        != Grid.geographic(BOX, 1)
    )
    grid = Grid.projected("turkey-cp", 250, (0, 0, 1000, 400))
    assert (grid.dims, grid.x.tolist(), grid.y.tolist()) == (
        ("y", "x"),
        [125, 375, 625, 875],
        [275, 25],
    )


@pytest.mark.parametrize(
    ("bounds", "step", "message"),
    [
        ((45, 35, 26, 42), 1, "swapped"),
        ((0, 0, 5e5, 5e5), 1, "degrees"),
        (BOX, 0, "step"),
        (BOX, "5km", "arcminutes"),
        ((1, 2, 3), 1, "four"),
    ],
)
def test_bad_grids(bounds, step, message):
    with pytest.raises(isocol.IsocolError, match=message):
        Grid.geographic(bounds, step)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FOUR, "turkey-optimal", "EPSG:3395"])
@pytest.mark.parametrize("length", [1, 2500])
def test_fields_equal_the_pointwise_calls(name, length):
    p, (lon, lat) = isocol.projection(name), np.meshgrid(GRID.x, GRID.y)
    ds = isocol.distortion(p, GRID, azimuth=200, length=length)
    assert list(ds) == SIX
    assert np.array_equal(
        ds.to_array(),
        [*p.forward(lon, lat), *p.factors(lon, lat), *p.line_distortion(lon, lat, 200, length)],
    )
    for field in SIX:
        assert isocol.distortion(p, GRID, field, 200, length).identical(ds[[field]])


@pytest.mark.slow
@pytest.mark.parametrize(
    "grid", [GRID, Grid.projected("turkey-cp", 40_000), Grid.projected("EPSG:23036", 90_000)]
)
@pytest.mark.parametrize("chunks", [7, (1, 100), "auto"])
@pytest.mark.parametrize("name", ["turkey-cp", "ginzburg6"])
def test_lazy_equals_eager(name, grid, chunks):
    lazy = isocol.distortion(name, grid, chunks=chunks)
    assert lazy.easting.chunks
    assert lazy.compute().identical(isocol.distortion(name, grid))


def test_threads_change_nothing(monkeypatch):
    results = []
    for count in "13":
        monkeypatch.setenv("ISOCOL_THREADS", count)
        results.append(isocol.distortion("turkey-tm", Grid.geographic(BOX, "1m")))
    assert results[0].identical(results[1])


def test_a_row_longer_than_a_block():
    grid = Grid.geographic((26, 39, 45, 39.001), 0.001)
    ds = isocol.distortion("ginzburg4", grid, "areal_scale")
    assert np.array_equal(
        ds.areal_scale, isocol.projection("ginzburg4").tissot(grid.x, grid.y[:, None]).areal_scale
    )


def test_a_projected_grid_holds_its_own_coordinates():
    ds = isocol.distortion("turkey-cp-sheet", Grid.projected("turkey-cp-sheet", 50_000))
    close(ds.easting - ds.x, 0, 1e-7)
    close(ds.northing - ds.y, 0, 1e-7)
    assert ds.rio.resolution() == (50_000, -50_000)
    assert isocol.projection(ds.rio.crs) == isocol.projection("turkey-cp-sheet")


def test_the_dataset_describes_itself(tmp_path):
    isocol.distortion("turkey-dp", GRID).to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as ds:
        assert isocol.projection(ds.attrs["isocol_projection"]) == isocol.projection("turkey-dp")
        assert ds.attrs["Conventions"].startswith("CF-")
        assert [ds[name].units for name in ["lon", "lat", *SIX]] == [
            "degrees_east",
            "degrees_north",
            "m",
            "m",
            "1",
            "degree",
            "arc_second",
            "m",
        ]
        assert all(ds[name].long_name and ds[name].grid_mapping == "spatial_ref" for name in SIX)
        assert ds.spatial_ref.grid_mapping_name == "latitude_longitude"
        assert "_FillValue" not in ds.lat.encoding


def test_cp_and_lcc2_are_practically_equal():
    errors = [(isocol.distortion(name, GRID).scale - 1) * 1e6 for name in FOUR[:2]]
    close([abs(e).max() for e in errors], [1551.7, 1545.7], 0.05)
    close([np.sqrt((e**2).mean()) for e in errors], [730.1, 729.3], 0.05)


@pytest.mark.slow
def test_a_grid_too_large_is_refused_but_works_lazily():
    grid = Grid.geographic(BOX, "0.1s")
    with pytest.raises(isocol.IsocolError, match="chunks="):
        isocol.distortion("turkey-cp", grid)
    lazy = isocol.distortion("turkey-cp", grid, "scale", chunks="auto").scale
    assert lazy[-1, -1].compute() == isocol.projection("turkey-cp").factors(45, 42.5).scale


def test_a_projection_that_is_not_conformal_has_tissots_fields():
    assert list(isocol.distortion("ginzburg6", GRID))[2:] == list(
        isocol.projection("ginzburg6").tissot(0, 0)._fields
    )
    with pytest.raises(isocol.IsocolError, match="tissot_semimajor"):
        isocol.distortion("ginzburg6", GRID, ["scale"])
    with pytest.raises(isocol.IsocolError, match="Did you mean 'scale'"):
        isocol.distortion("turkey-cp", GRID, ["scal"])


def test_ground_scale():
    heights = raster(
        np.full((8, 8), 500, "i2"),
        (20, 30, 40, 50),
        scale_factor=2.0,
        add_offset=1000.0,
        crs="EPSG:5252",
    )
    ds = isocol.distortion("turkey-cp", GRID, ["scale"], heights=heights).sel(lat=39)
    radius = float(exact.A * (1 - exact.F) / (1 - exact.E2 * exact.mp.sin(exact.B0) ** 2))
    close(ds.ground_scale.sel(lon=33), ds.scale.sel(lon=33) * radius / (radius + 2000), 1e-10)
    assert ds.ground_scale.sel(lon=42).isnull()


def test_heights_from_a_file_or_lazily_are_the_same():
    expected = isocol.distortion("turkey-cp", GRID, heights=DEM)
    assert 0.4 < expected.ground_scale.notnull().mean() < 0.95
    for heights in DEM, rioxarray.open_rasterio(DEM, chunks=50):
        assert (
            isocol.distortion("turkey-cp", GRID, heights=heights, chunks=8)
            .compute()
            .identical(expected)
        )


@pytest.mark.parametrize("grid", [Grid.geographic(BOX, 0.07), Grid.projected("turkey-cp", 7000)])
@pytest.mark.filterwarnings("ignore:The grid leaves out under 0.1%")  # Gökçeada, west of 26°E
def test_a_mask_blanks_what_shapely_calls_outside(grid):
    ds = isocol.distortion("turkey-cp", grid, mask=TURKEY, chunks=64).compute()
    whole = isocol.distortion("turkey-cp", grid)
    lon, lat = isocol.projection("turkey-cp").inverse(whole.easting.values, whole.northing.values)
    inside = shapely.contains_xy(shapely.from_geojson(TURKEY.read_text()).geoms[0], lon, lat)
    assert (ds.scale.notnull() != inside).sum() <= 1


def test_a_mask_keeps_its_border_and_crosses_the_antimeridian():
    ds = isocol.distortion(
        "EPSG:3832", Grid.geographic((-180, -5, 179, 5), 1), "scale", mask=(178, -1, -179, 1)
    )
    assert ds.lon[ds.scale.notnull().any("lat")].values.tolist() == [-180, -179, 178, 179]
    assert ds.scale.count() == 12
