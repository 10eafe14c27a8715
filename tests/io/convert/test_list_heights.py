import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely

from isocol.shifts.candidates import EGM96
from tests.support import close

GNSS = "name,lon,lat,h\nA,32.85,39.93,1000.0\nB,33.5,39.1,\n"
TO_SEA_LEVEL = ["--from", "EPSG:4979", "--to", "EPSG:32636+5773"]
GEOID = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={EGM96}")
HEIGHT = GEOID.transform(32.85, 39.93, 1000.0)[2]
UTM = pyproj.Transformer.from_crs(4326, 32636, always_xy=True).transform
XYZ = pyproj.Transformer.from_crs(4979, 4978, always_xy=True).transform(32.85, 39.93, 1000.0)


@pytest.fixture
def transformed(cli):
    """The table on standard output, and standard error."""

    def run(text, *arguments):
        result = cli("transform", *arguments, stdin=text.encode())
        return pd.read_csv(io.StringIO(result.out)), result.err

    return run


def test_heights_are_converted_beside_the_input(transformed):
    table, notes = transformed(GNSS, *TO_SEA_LEVEL, "--strict")
    assert list(table) == ["name", "lon", "lat", "h", "easting", "northing", "height"]
    assert table.h[0] == 1000 and abs(HEIGHT - 1000) > 30
    close(table.height[0], HEIGHT, 1e-4)
    assert "'h' is the height" in notes


def test_a_row_without_a_height_keeps_its_position(transformed):
    table, notes = transformed(GNSS, *TO_SEA_LEVEL)
    close([table.easting[1], table.northing[1]], UTM(33.5, 39.1), 1e-4)
    assert np.isnan(table.height[1]) and "2 of 2 rows done" in notes


def test_a_height_that_cannot_be_read_is_reported(transformed, cli):
    text = GNSS + "C,33,39,12.5\nD,33,39,high\n"
    table, notes = transformed(text, *TO_SEA_LEVEL)
    assert "such as 'high'" in notes and np.isnan(table.height[3]) and table.easting[3] > 0
    cli("transform", *TO_SEA_LEVEL, "--strict", "-o", "b.csv", stdin=text.encode(), status=2)
    assert not Path("b.csv").exists()


def test_a_column_called_height_renames_no_other_result(transformed):
    table, _ = transformed(GNSS.replace(",h\n", ",height\n"), *TO_SEA_LEVEL)
    assert list(table)[-3:] == ["easting", "northing", "height_2"]


@pytest.mark.parametrize(
    ("header", "size"),
    [
        ("h (ft)", 0.3048),
        ("h_ftUS", 1200 / 3937),
        ("Height (US survey feet)", 1200 / 3937),
        ("h (cm)", 0.01),
        ("высота (км)", 1000),
        ("h in m", 1),
    ],
)
def test_a_unit_in_the_header_is_honoured(transformed, header, size):
    table, _ = transformed(f"lon,lat,{header}\n32.85,39.93,{1000 / size:.8f}\n", *TO_SEA_LEVEL)
    close(table.height[0], HEIGHT, 1e-4)


def test_bare_feet_are_those_of_the_crs(transformed):
    text = "E,N,H (ft)\n3140000,1690000,10000\n"
    table, _ = transformed(text, "--from", "EPSG:2232+6360", "--to", "EPSG:26913+5703")
    close(table.height[0], 10000 * 1200 / 3937, 1e-4)


def test_depths_are_read_and_written(transformed):
    up, down = "EPSG:4326+5714", "EPSG:4326+5715"
    table, _ = transformed("lon,lat,H\n29,41,-35.5\n", "--from", up, "--to", down, "--strict")
    assert table.depth[0] == 35.5
    table, _ = transformed("lon,lat,depth\n29,41,35.5\n", "--from", down, "--to", up, "--strict")
    assert table.height[0] == -35.5


@pytest.mark.parametrize(
    ("header", "source"),
    [("H_ortho", "4979"), ("ellipsoidal_height", "4326+5773"), ("elevation", "4326+5715")],
)
def test_a_header_that_contradicts_the_crs_is_a_guess(transformed, header, source):
    text = f"lon,lat,{header}\n29,41,35\n"
    _, notes = transformed(text, "--from", f"EPSG:{source}", "--to", f"EPSG:{source}")
    assert "against its name" in notes


@pytest.mark.parametrize(
    ("header", "cause"), [("a,b", "No column of"), ("elev,h", "Several columns of")]
)
def test_an_unknown_column_of_heights_is_reported_and_can_be_named(transformed, cli, header, cause):
    text = f"lon,lat,{header}\n32.85,39.93,5,1000\n"
    table, notes = transformed(text, *TO_SEA_LEVEL)
    assert cause in notes and "--columns" in notes and "height" not in table
    cli("transform", *TO_SEA_LEVEL, "--strict", stdin=text.encode(), status=2)
    table, _ = transformed(text, *TO_SEA_LEVEL, "--columns", "1,2,4", "--strict")
    close(table.height[0], HEIGHT, 1e-4)


@pytest.mark.parametrize("columns", ["2,3,3", "2,3,1+4", "1,2,3,4"])
def test_the_third_column_is_one_of_its_own(cli, columns):
    run = cli("transform", *TO_SEA_LEVEL, "--columns", columns, stdin=GNSS.encode(), status=2)
    assert "different columns" in run.err


@pytest.mark.slow
@pytest.mark.parametrize("source", ["EPSG:4326", "EPSG:4979"])
def test_a_flat_target_gets_no_heights(transformed, source):
    table, _ = transformed(GNSS, "--from", source, "--to", "EPSG:32636", "--strict")
    assert list(table)[4:] == ["easting", "northing"]


@pytest.mark.parametrize(("source", "height"), [("EPSG:4979", HEIGHT), ("EPSG:4326", 1000)])
def test_a_vector_file_names_only_heights_that_were_converted(cli, source, height):
    run = cli("transform", "--from", source, *TO_SEA_LEVEL[2:], "-o", "b.gpkg", stdin=GNSS.encode())
    meta, _, shapes, _ = pyogrio.raw.read("b.gpkg")
    close(shapely.from_wkb(shapes[0]).z, height, 1e-4)
    assert pyproj.CRS(meta["crs"]).is_compound == (height != 1000) != ("not converted" in run.err)


def test_ncn_has_the_new_height_in_its_field(cli):
    Path("a.ncn").write_text('A 32.850000 39.930000 1000.00 0 "x"\nB 33.500000 39.100000\n')
    cli("transform", "a.ncn", *TO_SEA_LEVEL, "-o", "b.ncn")
    first, second = map(str.split, Path("b.ncn").read_text().splitlines())
    assert first[3:] == [f"{HEIGHT:.4f}", "0", '"x"'] and len(second) == 3
    header, first, _ = cli("transform", "a.ncn", *TO_SEA_LEVEL).out.splitlines()
    assert header.startswith("name,easting,northing,height,") and f",{HEIGHT:.4f},0," in first
    cli("transform", *TO_SEA_LEVEL, "-o", "c.ncn", stdin=GNSS.encode())
    fields = Path("c.ncn").read_text().splitlines()[0].split()
    assert (fields[3], fields[-1]) == (f"{HEIGHT:.4f}", '"1000.0"')


@pytest.mark.slow
def test_workbooks_and_parquet_carry_the_heights(cli):
    table = pd.read_csv(io.StringIO(GNSS))
    table.to_excel("a.xlsx", index=False)
    table.to_parquet("a.parquet")
    for suffix in "xlsx", "parquet":
        cli("transform", f"a.{suffix}", *TO_SEA_LEVEL, "-o", f"b.{suffix}", "--strict")
    close(openpyxl.load_workbook("b.xlsx").active["G2"].value, HEIGHT, 1e-4)
    close(pd.read_parquet("b.parquet").height[0], HEIGHT, 1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "name,X,Y,Z\nA,{0},{1},{2}\n",
        "z-ecef(m),x-ecef(m),y-ecef(m),sigma X,vX\n{2},{0},{1},0.01,0.02\n",
        "7 {0} {1} {2} 0.01\n",
        "X (km),Y (km),Z (km)\n{0}e-3,{1}e-3,{2}e-3\n",
    ],
)
def test_geocentric_lists_are_read(transformed, text):
    table, _ = transformed(text.format(*XYZ), "--from", "4978", *TO_SEA_LEVEL[2:], "--strict")
    close(table.iloc[0, -3:].to_numpy(float), [*UTM(32.85, 39.93), HEIGHT], 1e-4)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("X,Y,Z\n483974.1,4422606.2,900\n", [], "deep inside the Earth"),
        ("lon,lat,h\n32.8,39.9,900\n", [], "no 3 columns"),
        ("a,b,c\n{0},{1},{2}\n", ["--strict"], "only the size of their values"),
        ("X1,Y1,Z1,X2,Y2,Z2\n{0},{1},{2},{0},{1},{2}\n", [], "several sets"),
        ("X,Y,Z\n{0},{1},{2}\n", ["--columns", "X,Y"], "3 different columns"),
    ],
)
def test_what_may_not_be_geocentric_is_refused(cli, text, options, message):
    stdin = text.format(*XYZ).encode()
    run = cli("transform", "--from", "4978", "--to", "4979", *options, stdin=stdin, status=2)
    assert message in run.err


@pytest.mark.parametrize("source", ["EPSG:4979", "EPSG:4326"])
def test_geocentric_lists_are_written(transformed, source):
    table, notes = transformed(GNSS, "--from", source, "--to", "EPSG:4978")
    close(table.loc[0, ["X", "Y", "Z"]].to_numpy(float), XYZ, 1e-4)
    assert ("taken as ellipsoidal" in notes) == (source == "EPSG:4326")
    assert np.isnan(table.X[1]) and "line 3: it has no height" in notes


def test_geocentric_ncn_goes_there_and_back(cli):
    cli("transform", "--to", "EPSG:4978", "-o", "a.ncn", stdin=GNSS.encode()[:36])
    cli("transform", "a.ncn", "--from", "EPSG:4978", "--to", "EPSG:4979", "-o", "b.ncn", "--strict")
    close(np.array(Path("b.ncn").read_text().split()[1:4], float), [32.85, 39.93, 1000], 2e-4)


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [("lon,lat\n33,39\n", "4979", "No column"), ("E,N,H\n3140000,1690000,5280\n", "2232", "feet")],
)
def test_geocentric_output_needs_heights_in_a_known_unit(cli, text, source, message):
    run = cli("transform", "--from", source, "--to", "4978", stdin=text.encode(), status=2)
    assert message in run.err


@pytest.mark.slow
@pytest.mark.parametrize("target", ["EPSG:23036", "EPSG:23036+3855"], ids=["flat", "no-grid"])
def test_lists_and_vector_files_are_shifted_at_the_heights_that_only_the_source_names(cli, target):
    way = pyproj.Transformer.from_crs(4979, 23036, always_xy=True)
    expected = way.transform(32.85, 39.93, 1000.0)
    assert abs(expected[1] - way.transform(32.85, 39.93)[1]) > 0.01
    Path("a.csv").write_text(GNSS)
    cli("transform", "a.csv", "--from", "EPSG:4979", "--to", "EPSG:4979", "-o", "a.gpkg")
    for name in "a.csv", "a.gpkg":
        cli("transform", name, "--from", "EPSG:4979", "--to", target, "-o", "b.gpkg", "--overwrite")
        point = shapely.from_wkb(pyogrio.raw.read("b.gpkg")[2][0])
        close(point.coords[0], expected, 1e-4)
    text = cli("transform", "a.csv", "--from", "EPSG:4979", "--to", target, "--factors").out
    table = pd.read_csv(io.StringIO(text))
    assert list(table)[4:] == ["easting", "northing", "scale", "convergence"]
    close(table.northing, [expected[1], way.transform(33.5, 39.1)[1]], 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["kml", "gpx"])
@pytest.mark.parametrize(
    ("source", "target"), [("4979", "4326"), ("4326+5773", "4979"), ("4326+6360", "4326")]
)
def test_formats_of_sea_level_do_not_take_other_heights_in_silence(cli, suffix, source, target):
    words = "transform", "--from", f"EPSG:{source}", "--to", f"EPSG:{target}", "-o", f"a.{suffix}"
    assert "above sea level" in cli(*words, "--strict", stdin=GNSS.encode(), status=2).err
    assert not Path(f"a.{suffix}").exists()
    assert "above sea level" in cli(*words, stdin=GNSS.encode()).err


def test_feet_that_a_header_turns_into_metres_suit_kml(cli):
    words = "transform", "--from", "EPSG:4326+6360", "--to", "EPSG:4326", "-o", "a.kml", "--strict"
    cli(*words, stdin=b"lon,lat,H (ft)\n-105,40,1000\n")
    assert ",304.8" in Path("a.kml").read_text()


@pytest.mark.parametrize(("source", "is_stated"), [("EPSG:4979", False), ("EPSG:4326+5773", True)])
def test_geojson_implies_ellipsoidal_heights_only_if_they_are(cli, source, is_stated):
    cli("transform", "--from", source, "--to", "EPSG:4326", "-o", "a.geojson", stdin=GNSS.encode())
    assert ('"crs"' in Path("a.geojson").read_text()) == is_stated
