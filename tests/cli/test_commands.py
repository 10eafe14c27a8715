import io
import json
import sys
from pathlib import Path

import pandas as pd
import pyproj
import pytest

import isocol
from tests.support import DATA, DEM, POINTS, TURKEY, close

COMMANDS = [
    "distortion",
    "warp",
    "transform",
    "reduce",
    "design",
    "compare",
    "plot",
    "export",
    "info",
]
ROUTE = DATA / "tables" / "corridor_warsaw_cologne.csv"


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    assert f"Example: isocol {command}" in cli(command, "--help").out


@pytest.mark.slow
def test_the_summary(cli):
    lines = cli("distortion", "turkey-cp", "--fields", "scale").out.splitlines()
    assert lines[-1].split()[-4:] == ["-341.0", "1551.7", "730.1", "585"]
    other = cli(
        "distortion",
        "turkey-tm",
        "--datum",
        "ed50",
        "--bounds",
        "-1,-1,1,1",
        "--step",
        "30m",
        "--azimuth",
        0,
        "--length",
        5,
    ).out
    assert "ED50, 25 nodes" in other


def test_long_work_shows_progress_on_standard_error(cli, monkeypatch):
    monkeypatch.setattr("isocol.cli.terminal._PATIENCE", -1)
    result = cli("distortion", "turkey-cp")
    assert "100%" in result.err and "100%" not in result.out


def test_info(cli):
    assert "turkey-cp-sheet-medium" in cli("info").out
    assert "4961635.055" in cli("info", "turkey-cp").out
    assert "kernels" in cli("info", "EPSG:5255").out
    assert "pyproj" in cli("info", "ESRI:54030").out
    assert "2.6033774" in cli("info", "ginzburg6").out


@pytest.mark.slow
def test_exports_are_read_back(cli):
    p = isocol.projection("turkey-cp-sheet", datum="ED50")
    for name in "a.wkt", "a.json":
        cli("export", p.name, "--datum", "ED50", "-o", name)
        assert isocol.projection(name) == p
    close(
        pyproj.Proj(cli("export", "turkey-dp", "--format", "proj").out)(33, 40),
        isocol.projection("turkey-dp").forward(33, 40),
        1e-6,
    )


@pytest.mark.slow
def test_a_design_works_in_every_command(cli):
    out = cli("design", ROUTE, "--buffer", 10_000, "--datum", "ETRS89", "-o", "route.json").out
    assert all(
        name in out
        for name in ("route", "best conic", "single TM", "UTM zones 32-34", "Within 400 ppm", "T−t")
    )
    assert "Warsaw" in cli("transform", ROUTE, "--to", "route.json").out
    assert "DERIVEDPROJCRS" in cli("export", "route.json").out
    assert "scale" in cli("distortion", "route.json").out
    assert (
        "1.074426784" in cli("design", ROUTE, "--method", "regression", "--datum", "Krassowsky").out
    )


def test_a_box_may_start_with_a_minus(cli):
    assert "UTM zones 30-31" in cli("design", "-5,40,3,44").out


@pytest.mark.slow
def test_compare_as_csv_and_json(cli):
    arguments = ["compare", "turkey-lcc2", "utm", "--region", TURKEY]
    found = pd.read_csv(io.StringIO(cli(*arguments, "--format", "csv").out))
    close(found.scale_worst_ppm[0], 1177, 0.5)
    cli(*arguments, "-o", "a.json")
    close(json.loads(Path("a.json").read_text())[0]["scale_rms_ppm"], found.scale_rms_ppm[0], 1e-6)
    assert "Angular distortion" in cli("compare", "ginzburg4", "ginzburg6", "--fit", "spline").out


def test_a_polyconics_table_as_csv(cli):
    table = pd.DataFrame(isocol.projection("ginzburg6").table._asdict())
    table.iloc[::-1, ::-1].to_csv("mine.csv", index=False, sep=";", decimal=",")
    cli("export", "mine.csv", "--fit", "spline", "-o", "mine.json")
    assert isocol.projection("mine.json") == isocol.projection("ginzburg6", fit="spline")
    assert "areal_scale" in cli("distortion", "mine.csv", "--step", 10).out
    table.loc[[0, 1, 2, 2, 3]].to_csv("bad.csv", index=False, header=False)
    assert "line 4" in cli("info", "bad.csv", status=2).err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("distortion turky-cp", "Did you mean 'turkey-cp'"),
        ("distortion turkey-cp --bounds 45,35,26,42", "swapped"),
        ("distortion turkey-cp --bounds 1,2,3", "west,south"),
        ("distortion turkey-cp --bounds 0,0,5,5", "outside the domain"),
        ("distortion turkey-cp --resolution 1000 --bounds 26,36,45,42", "look like degrees"),
        ("distortion turkey-cp --step 1km", "arcminutes"),
        ("distortion turkey-cp --step 1 --resolution 9", "one of them"),
        ("distortion turkey-cp --step 1e-9", "step or resolution"),
        ("distortion turkey-cp -o a.xyz", ".nc"),
        ("distortion turkey-cp -o no/a.nc", "does not exist"),
        ("distortion turkey-cp --plot a.bmp", ".png"),
        ("distortion turkey-cp --heights no.tif", "does not exist"),
        ("distortion ginzburg6 --fields scale", "areal_scale"),
        ("warp no.tif --to turkey-cp -o a.tif", "does not exist"),
        ("transform no.csv --to turkey-cp", "does not exist"),
        ("export ginzburg6", "PROJ cannot"),
        ("export turkey-cp --format gml", "wkt"),
        ("info no.json", "No such file"),
        ("info EPSG:99999", "Unknown projection"),
        ("design 30,38,31,39 --degree 99", "degree"),
        ("design 30,38,31,39 -o a.wkt", ".json"),
        ("compare turkey-cp --region 0,0,1,1", "outside the domain"),
        ("reduce --projection turkey-tm --method series", "exact method"),
    ],
)
def test_a_mistake_takes_one_line(cli, tmp_path, arguments, message):
    result = cli(*arguments.split(), status=2)
    assert message in result.err
    assert (len(result.err.splitlines()), result.out, list(tmp_path.iterdir())) == (1, "", [])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_an_output_is_replaced_only_on_request(cli, tmp_path, name):
    cli("distortion", "turkey-cp", "-o", name)
    assert "--overwrite" in cli("distortion", "turkey-tm", "-o", name, status=2).err
    cli("distortion", "turkey-tm", "-o", name, "--overwrite")
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize(
    ("module", "extra", "arguments"),
    [
        ("matplotlib", "plot", ["plot", "turkey-cp", "-o", "a.png"]),
        ("zarr", "zarr", ["warp", DEM, "--to", "turkey-cp", "-o", "a.zarr"]),
        ("distributed", "cluster", ["distortion", "turkey-cp", "--workers", 2]),
        (
            "openpyxl",
            "excel",
            ["transform", POINTS / "clean.csv", "--to", "turkey-cp", "-o", "a.xlsx"],
        ),
        (
            "pyogrio",
            "vector",
            ["transform", POINTS / "clean.csv", "--to", "turkey-cp", "-o", "a.gpkg"],
        ),
    ],
)
def test_a_missing_extra_names_its_command(cli, monkeypatch, module, extra, arguments):
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{extra}]"' in cli(*arguments, status=2).err
