import io

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
from geographiclib.geodesic import Geodesic

from isocol.shifts.candidates import EGM96
from tests.support import close

OWN = ["--heights", "own"]
# A report of the National Geodetic Survey's OPUS, as printed in the iGage iG9 manual, page 56.
OPUS_ANGLES = "lat,lon,{}\n46 15 35.23578 N,119 37 51.52931 W,{}\n"
OPUS_XYZ = "X,Y,Z\n-2184137.494,-3839941.381,4585410.516\n"
# Buninyong and Flinders Peak, the test line of Australia's GDA technical manual, in MGA zone 55.
AUSTRALIA = "e1,n1,h1,e2,n2,h2\n228854.052,5828259.038,749.855,273741.297,5796489.777,350.948\n"


@pytest.fixture
def first_row(cli):
    def run(command, text, *arguments):
        result = cli(command, *arguments, stdin=text.encode())
        return pd.read_csv(io.StringIO(result.out)).iloc[0], result.err

    return run


def stretch(crs, lon, lat, height):
    """Map length over ground length, of short level lines at 45°, through geocentric space."""
    crs = pyproj.CRS(crs)
    lons, lats, _ = crs.get_geod().fwd([lon] * 2, [lat] * 2, [45, 225], [50, 50])
    shape = f"+a={crs.ellipsoid.semi_major_metre} +b={crs.ellipsoid.semi_minor_metre}"
    cart = pyproj.Transformer.from_pipeline(f"+proj=cart {shape}")
    on_ground = np.diff(cart.transform(lons, lats, [height] * 2))
    return np.linalg.norm(np.diff(pyproj.Proj(crs)(lons, lats))) / np.linalg.norm(on_ground)


@pytest.mark.parametrize(
    ("target", "scale", "combined"),
    [("EPSG:6340", 1.00010542, 1.00007268), ("EPSG:6598", 0.99993063, 0.99989789)],
)
@pytest.mark.parametrize(
    ("text", "options"),
    [
        (OPUS_ANGLES.format("h", 208.861), ["--from", "EPSG:6319"]),
        (OPUS_ANGLES.format("H", 230.163), ["--from", "EPSG:6318", "--geoid", "-21.302"]),
        (OPUS_XYZ, ["--from", "EPSG:6317"]),
    ],
)
def test_the_combined_factor_is_that_of_opus(first_row, text, options, target, scale, combined):
    row, _ = first_row("transform", text, "--to", target, "--factors", *OWN, *options)
    close([row.scale, row.ground_scale], [scale, combined], 1e-8)


@pytest.mark.parametrize("heights", ["own", "1600", "5249.3438ft", "dem.tif"])
def test_ground_scale_is_map_length_over_ground_length(first_row, heights):
    place = rasterio.Affine(1, 0, 32, 0, -1, 41)
    with rasterio.open("dem.tif", "w", "GTiff", 4, 4, 1, "EPSG:5252", place, "float32") as file:
        file.write(np.full((1, 4, 4), 1600, "float32"))
    text = "lon,lat,h\n34.2,39,1600\n"
    row, notes = first_row("transform", text, "--to", "EPSG:5255", "--heights", heights)
    close(row.ground_scale, stretch(5255, 34.2, 39, 1600), 2e-9)
    assert "taken as ellipsoidal" in notes


@pytest.mark.parametrize(
    "options", [["--from", "EPSG:4326+5773"], ["--from", "EPSG:4326", "--geoid", "egm96"]]
)
def test_the_geoid_lifts_heights_above_sea_level(first_row, options):
    geoid = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={EGM96} +multiplier=1")
    row, _ = first_row("transform", "lon,lat,H\n34.2,39,1600\n", "--to", "32636", *OWN, *options)
    close(row.ground_scale, stretch(32636, *geoid.transform(34.2, 39, 1600)), 2e-9)


def test_ellipsoidal_heights_move_to_the_ellipsoid_of_the_map(first_row):
    shift = pyproj.Transformer.from_crs(4979, pyproj.CRS(4230).to_3d(), always_xy=True)
    lon, lat, height = shift.transform(34.2, 39, 1600)
    text = "lon,lat,h\n34.2,39,1600\n"
    row, _ = first_row("transform", text, "--from", "4979", "--to", "23036", *OWN)
    assert abs(height - 1600) > 20
    close(row.ground_scale, stretch(23036, lon, lat, height), 1e-7)


@pytest.mark.parametrize(("header", "height"), [("H", 5000), ("H (m)", 5000 * 1200 / 3937)])
def test_own_heights_are_in_the_unit_of_the_map_or_of_the_header(first_row, header, height):
    text = f"E,N,{header}\n3140000,1690000,{height}\n"
    row, notes = first_row("transform", text, "--from", "2232", "--to", "4269", *OWN)
    close(row.ground_scale, stretch(26954, row.lon, row.lat, 5000 * 1200 / 3937), 2e-9)
    assert ("in its own unit, US survey feet" in notes) == (header == "H")
    assert ("such as EPSG:2232+5703" in notes) == (header == "H")


def test_the_points_of_a_vector_file_get_ground_scale(first_row):
    text = '{"type": "Point", "coordinates": [34.2, 39, 1600]}'
    row, _ = first_row("transform", text, "--to", "EPSG:32636", *OWN)
    close(row.ground_scale, stretch(32636, 34.2, 39, 1600), 2e-9)
    row, notes = first_row("transform", text.replace(", 1600", ""), "--to", "EPSG:32636", *OWN)
    assert np.isnan(row.ground_scale) and "no height" in notes


def test_a_point_without_a_height_has_no_ground_scale(first_row, cli):
    text = "lon,lat,h\n34.2,39,\n34.2,39,5\n"
    row, notes = first_row("transform", text, "--to", "EPSG:5255", *OWN)
    assert np.isnan(row.ground_scale) and row.scale > 1 and "Some points have no height" in notes
    cli("transform", "--to", "EPSG:5255", *OWN, "--strict", stdin=text.encode(), status=2)


@pytest.mark.parametrize(
    ("options", "message"), [(OWN, "No column"), (["--geoid", "egm96"], "needs --heights")]
)
def test_the_ground_needs_heights(cli, options, message):
    run = cli("transform", "--to", "EPSG:5255", *options, stdin=b"lon,lat\n33,39\n", status=2)
    assert message in run.err


def test_the_australian_line_with_our_sign_and_the_chords_bearing(first_row):
    row, _ = first_row("reduce", AUSTRALIA, "--projection", "EPSG:28355")
    close(row.arc_to_chord, 20.67, 0.01)  # the manual has -20.67
    close(row.grid_bearing, 125 + 17 / 60 + 21.18 / 3600, 0.01 / 3600)  # its plane bearing
    close([row.grid_length, row.geodesic_length], [54992.279, 54972.271], 1e-3)
    assert "ground_length" not in row


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("e1,n1,h1,e2,n2,h2\n", []),
        ("from_easting,from_northing,from_height,to_easting,to_northing,to_height\n", []),
        ("a,b,c,d,e,f\n", ["--columns", "a,b,c,d,e,f"]),
        ("", []),
    ],
)
def test_ground_and_slope_lengths(first_row, header, options):
    line = AUSTRALIA.splitlines()[1]
    row, _ = first_row("reduce", header + line, "--projection", "EPSG:28355", *OWN, *options)
    east, north, height = np.array(line.split(","), float).reshape(2, 3).T
    lon, lat = pyproj.Proj(28355)(east, north, inverse=True)
    in_space = pyproj.Transformer.from_pipeline("+proj=cart +ellps=GRS80").transform
    close(row.slope_length, np.linalg.norm(np.diff(in_space(lon, lat, height))), 1e-4)
    geodesic = Geodesic(6378137, 1 / 298.257222101).InverseLine(lat[0], lon[0], lat[1], lon[1])
    steps = pd.DataFrame(map(geodesic.Position, np.linspace(0, geodesic.s13, 500)))
    level = in_space(steps.lon2, steps.lat2, np.full(500, height.mean()))
    close(row.ground_length, np.linalg.norm(np.diff(level), axis=0).sum(), 1e-4)


def test_lines_on_a_map_in_feet_at_one_height(first_row):
    text = "e1,n1,e2,n2\n3140000,1690000,3141000,1691000\n"
    row, _ = first_row("reduce", text, "--projection", "EPSG:2232", "--heights", "1600")
    lon, lat = pyproj.Proj(2232)(3140500, 1690500, inverse=True)
    due = row.grid_length_us_ft * 1200 / 3937 / stretch(26954, lon, lat, 1600)
    close([row.ground_length_m, row.slope_length_m], [due, due], 2e-4)


def test_lines_need_a_height_for_each_end(cli):
    text = b"e1,n1,e2,n2,h\n228854.052,5828259.038,273741.297,5796489.777,350.948\n"
    run = cli("reduce", "--projection", "EPSG:28355", *OWN, stdin=text, status=2)
    assert "heights of each end" in run.err
