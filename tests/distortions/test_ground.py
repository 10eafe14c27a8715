import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely

import isocol
from tests.designs.support import EGM96, bilinear, worst
from tests.support import DEM, close, raster

FLAT = isocol.Mercator()  # of scale 1 on the equator
DENVER = np.array([(3_100_000, 1_700_000), (3_150_000, 1_720_000)])  # EPSG:2232


def height_found(p, place, **options):
    """The height that explains the scale error on the ground."""
    point = shapely.Point(place)
    on_ground, on_ellipsoid = (
        isocol.compare(p, point, **given).scale_max_ppm.item() * 1e-6 + 1 for given in (options, {})
    )
    shape = isocol.projection(p).ellipsoid
    radius = shape.semimajor_axis * (1 - shape.flattening)
    radius /= 1 - shape.eccentricity_squared * np.sin(np.radians(place[1])) ** 2
    return (on_ellipsoid / on_ground - 1) * radius


def own_scale(crs, z, **options):
    line = np.c_[DENVER, [z, z]]
    return isocol.design(line, "conic", heights="own", crs=crs, **options).scale_factor


@pytest.mark.slow
@pytest.mark.parametrize(
    ("crs", "z"),
    [("EPSG:2232+6360", 5280), ("EPSG:2232+5703", 1609.347), ("EPSG:2232+6358", -5280)],
)
def test_own_heights_are_in_the_unit_of_the_vertical_crs(crs, z):
    expected = isocol.design(DENVER, "conic", heights=1609.347, crs="EPSG:2232").scale_factor
    close(own_scale(crs, z, geoid=0), expected, 2e-10)
    with pytest.warns(isocol.AccuracyWarning, match="NAVD88.*EGM96"):
        above_geoid = own_scale(crs, z)
    close((above_geoid - expected) * 6.375e6, bilinear(EGM96, [-105.05], [39.78]), 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("crs", "line"),
    [("EPSG:2232+6360", DENVER), ("EPSG:4269+6360", [(-105.14, 39.75), (-104.97, 39.81)])],
)
def test_a_files_vertical_crs_is_heard(tmp_path, crs, line):
    shape = shapely.to_wkb([shapely.LineString(np.c_[line, [5280, 5280]])])
    path = tmp_path / "line.gpkg"
    pyogrio.raw.write(str(path), shape, [], [], crs=crs, geometry_type="LineString Z")
    with pytest.warns(isocol.AccuracyWarning, match="NAVD88.*EGM96"):
        found = worst("EPSG:26913", path, heights="own")
    close(found, worst("EPSG:26913", path, heights=1609.347, geoid="egm96"), 1e-3)


def test_own_heights_of_a_map_in_feet_are_feet_with_a_note():
    with pytest.warns(isocol.AccuracyWarning, match="taken in its own unit"):
        close(own_scale("EPSG:2232", 5280), own_scale("EPSG:2232+6360", 5280, geoid=0), 0)


def test_the_geoid_that_ships_is_egm96():
    # NGA's test points, and both sides of the antimeridian.
    known = {(-90.2208450, 38.6281550): -31.628, (-54.9788860, -14.6212170): -2.969}
    known |= {(102.4487290, 46.8743190): -43.575, (133.8747120, -23.6174460): 15.871}
    known |= {(lon, -17): bilinear(EGM96, [lon], [-17]).item() for lon in (179.9, -179.9)}
    for place, geoid in known.items():
        close(height_found(FLAT, place, heights=100, geoid="egm96"), 100 + geoid, 0.1)


def test_a_geoid_may_be_a_number_or_a_raster_or_stand_alone():
    close(height_found(FLAT, (33, 39), heights=100, geoid=-30), 70, 1e-3)
    close(height_found(FLAT, (33, 39), geoid=raster(np.full((4, 4), 36.0))), 36, 1e-3)
    with pytest.raises(isocol.IsocolError, match="Give egm96"):
        height_found(FLAT, (33, 39), geoid="egm2008")
    with pytest.raises(isocol.IsocolError, match="only 0%"):
        height_found(FLAT, (3, 39), geoid=raster(np.full((4, 4), 36.0)))


def test_egm96_counts_from_the_projections_own_ellipsoid():
    geoid = bilinear(EGM96, [8], [47]).item()
    way = pyproj.Transformer.from_crs(4979, pyproj.CRS(4150).to_3d(), always_xy=True)
    expected = way.transform(8, 47, geoid)[2]
    assert abs(expected) < 3 < 45 < geoid
    close(height_found("EPSG:2056", (8, 47), geoid="egm96"), expected, 0.05)
    grid = isocol.Grid.geographic((8, 47, 8.1, 47.1), 0.1)
    fields = isocol.distortion("EPSG:2056", grid, "scale", geoid="egm96")
    close((fields.scale / fields.ground_scale - 1)[0, 0] * 6.38e6, expected, 0.1)


def test_distortion_takes_the_geoid(cli):
    grid = isocol.Grid.geographic((32, 38, 34, 40), 0.37)
    plain, raised = (
        isocol.distortion("turkey-cp", grid, "scale", heights=DEM, geoid=geoid).ground_scale
        for geoid in (None, "egm96")
    )
    close((plain / raised - 1) * 6.375e6, bilinear(EGM96, *np.meshgrid(grid.x, grid.y)), 0.02)
    lazy = isocol.distortion("turkey-cp", grid, "scale", heights=DEM, geoid="egm96", chunks=2)
    close(lazy.ground_scale, raised, 0)
    assert "--geoid egm96" in cli("distortion", "turkey-cp", "--heights", DEM).err
    assert "geoid" not in cli("distortion", "turkey-cp", "--heights", DEM, "--geoid", "-20").err


def test_heights_that_declare_sea_level_get_the_geoid():
    dem = raster(np.full((4, 4), 500.0), standard_name="surface_altitude")
    with pytest.warns(isocol.AccuracyWarning, match="EGM96"):
        found = height_found(FLAT, (33, 39), heights=dem)
    close(found, 500 + bilinear(EGM96, [33], [39]), 0.01)
    close(height_found(FLAT, (33, 39), heights=dem, geoid=0), 500, 0.01)


def test_a_geotiff_in_feet_above_sea_level(tmp_path):
    profile = {"width": 4, "height": 4, "count": 1, "dtype": "int16", "crs": "EPSG:4269+6360"}
    transform = rasterio.Affine(1, 0, -107, 0, -1, 42)
    with rasterio.open(tmp_path / "a.tif", "w", transform=transform, **profile) as file:
        file.write(np.full((4, 4), 5280), 1)
    with pytest.warns(isocol.AccuracyWarning, match="NAVD88.*EGM96"):
        found = height_found(FLAT, (-105, 40), heights=tmp_path / "a.tif")
    close(found, 1609.347 + bilinear(EGM96, [-105], [40]), 0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("west", "seed"), [(30, 0), (179.5, 1)])
def test_the_worst_error_takes_in_summits_and_pits_within_the_region(west, seed):
    heights = np.zeros((1500, 1500), "f4")
    (row, other), (column, pit) = np.random.default_rng(seed).integers(400, 700, (2, 2))
    heights[row, column], heights[other, pit], heights[1000, 1000] = 3000, -400, 8000
    dem = raster(heights, (west, -0.5, west + 1, 0.5))
    triangle = shapely.Polygon([(west, -0.5), (west, 0.5), (west + 1, 0.5)])
    row = isocol.compare(FLAT, triangle, heights=dem).iloc[0]
    close(row.scale_min_ppm, -3000 / 6.36, 11)
    close(row.scale_max_ppm, 400 / 6.357 + 5, 6)
    assert worst(isocol.design(triangle, "conic", heights=dem), triangle, heights=dem) < 275


def test_a_summit_on_a_line_or_in_a_projected_raster(tmp_path):
    heights = np.zeros((3, 60_000), "f4")
    heights[1, 31_234] = 2000
    dem = raster(heights, (0, -0.001, 6, 0.001))
    assert 2000 * 0.85 < worst(FLAT, [(0, 0), (6, 0)], heights=dem) * 6.357 <= 2000
    heights = np.zeros((1200, 1200), "f4")
    heights[611, 377] = 2000
    profile = {"width": 1200, "height": 1200, "count": 1, "dtype": "float32", "crs": "EPSG:32631"}
    transform = rasterio.Affine(10, 0, 494_003, 0, -10, 6004)
    with rasterio.open(tmp_path / "a.tif", "w", transform=transform, **profile) as file:
        file.write(heights, 1)
    close(worst(FLAT, (2.96, -0.04, 3.04, 0.04), heights=tmp_path / "a.tif"), 2000 / 6.3588, 0.1)


def test_a_raster_whose_projection_ends_within_the_region():
    dem = isocol.reproject(DEM, "turkey-optimal", resolution=5000)
    with pytest.warns(isocol.AccuracyWarning, match="heights for only"):
        cut = worst("turkey-lcc2", (40, 38, 46, 40), heights=dem)
    close(cut, worst("turkey-lcc2", (40, 38, 45.3, 40), heights=dem), 0.01)


@pytest.mark.slow
def test_a_summit_among_a_widened_routes_own_heights():
    line = np.c_[np.linspace(0, 5, 50_001), np.zeros((50_001, 2))]
    line[20_003, 2] = 1000
    close(worst(FLAT, line, heights="own", buffer=3000), 1000 / 6.3578, 0.1)
