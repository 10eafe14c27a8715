"""The region, the heights and the weights of a command, in the files that agencies have."""

import io
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import isocol
from isocol.regions.percentages import percent
from tests.designs.support import ppm_in_proj
from tests.support import TURKEY, close

BOX = (30, 37, 36, 41)
COMPARE = "compare", "turkey-lcc2", "--format", "csv"
OVER_BOX = *COMPARE, "--region", "30,37,36,41"
LON, LAT, PEOPLE = np.array([33, 33.5]), np.array([39, 37.5]), [3, 1]
TOWNS = geopandas.GeoDataFrame(
    {"name": ["Nação", "Olinda"], "pop": PEOPLE}, geometry=shapely.points(LON, LAT), crs=4326
)
OUTLINE = geopandas.GeoDataFrame({"name": ["Söğüt"]}, geometry=[shapely.box(*BOX)], crs=4326)


def figures(run):
    return pd.read_csv(io.StringIO(run.out)).iloc[0]


def check_towns(run):
    error = ppm_in_proj(isocol.projection("turkey-lcc2"), LON, LAT)
    close(figures(run).weighted_rms_ppm, np.average(error**2, weights=PEOPLE) ** 0.5, 0.05)


def write_unstated(frame, name):
    frame.to_file(f"{name}.shp", encoding="cp1254")
    Path(f"{name}.cpg").unlink()


def write_without_crs(name):
    grid = {"width": 2, "height": 2, "transform": rasterio.Affine(1e3, 0, 5e5, 0, -1e3, 4.3e6)}
    with rasterio.open(name, "w", driver="GTiff", count=1, dtype="float32", **grid) as file:
        file.write(np.ones((1, 2, 2), "float32"))


def test_a_list_of_towns_on_a_map(cli):
    placed = TOWNS.to_crs(32636).geometry
    pd.DataFrame({"E": placed.x, "N": placed.y, "pop": PEOPLE}).to_csv("w.csv", index=False)
    assert "--weights-option from=" in cli(*OVER_BOX, "--weights", "w.csv", status=2).err
    check_towns(cli(*OVER_BOX, "--weights", "w.csv", "--weights-option", "from=EPSG:32636"))


@pytest.mark.slow
def test_a_shapefile_and_a_raster_of_weights_without_a_crs(cli):
    TOWNS.to_crs(32636).to_file("w.shp")
    Path("w.prj").unlink()
    write_without_crs("w.tif")
    stated = "--weights-option", "from=EPSG:32636"
    for name in "w.shp", "w.tif":
        assert "--weights-option from=" in cli(*OVER_BOX, "--weights", name, status=2).err
    check_towns(cli(*OVER_BOX, "--weights", "w.shp", *stated))
    found = figures(cli(*OVER_BOX, "--weights", "w.tif", *stated))
    error = ppm_in_proj(isocol.projection("turkey-lcc2"), [33.0115], [38.8398])
    close(found.weighted_rms_ppm, abs(error[0]), 0.1)


@pytest.mark.slow
def test_the_region_and_the_towns_in_one_geopackage(cli):
    OUTLINE.to_file("all.gpkg", layer="outline")
    TOWNS.to_file("all.gpkg", layer="towns")
    both = *COMPARE, "--region", "all.gpkg", "--layer", "outline", "--weights", "all.gpkg"
    assert "--weights-option layer=" in cli(*both, status=2).err
    check_towns(cli(*both, "--weights-option", "layer=towns"))
    check_towns(cli(*OVER_BOX, "--weights", "all.gpkg", "--layer", "towns"))
    assert "all the layers of all.gpkg: outline, towns" in cli(*COMPARE, "--region", "all.gpkg").err


@pytest.mark.slow
def test_an_encoding_reaches_each_file_that_needs_it(cli):
    write_unstated(TOWNS, "w")
    write_unstated(OUTLINE, "r")
    pd.DataFrame({"lon": LON, "lat": LAT, "pop": PEOPLE}).to_csv("w.csv", index=False)
    assert "--encoding" in cli(*OVER_BOX, "--weights", "w.shp", "--strict", status=2).err
    settled = "--encoding", "cp1254", "--strict"
    check_towns(cli(*OVER_BOX, "--weights", "w.shp", *settled))
    region = "--region", "r.shp", "--where", "name=Söğüt"
    for name in "w.shp", "w.csv":
        check_towns(cli(*COMPARE, *region, "--weights", name, *settled))


def test_the_column_and_the_features_of_the_weights(cli):
    towns = pd.concat([TOWNS, TOWNS.head(1)]).rename(columns={"pop": "V014"})
    towns.assign(year=[2020, 2020, 2010]).to_file("w.gpkg")
    weights = *OVER_BOX, "--weights", "w.gpkg"
    assert "--weights-option column=" in cli(*weights, status=2).err
    assert "are name, V014" in cli(*weights, "--weights-option", "column=V", status=2).err
    assert "The keys are" in cli(*weights, "--weights-option", "colour=red", status=2).err
    chosen = "--weights-option", "column=v014", "--weights-option", "where=year=2020"
    check_towns(cli(*weights, *chosen))
    assert "Give --weights too" in cli(*OVER_BOX, *chosen, status=2).err


def test_weights_in_a_table_with_geometries(cli):
    TOWNS.to_crs(32636).to_parquet("w.parquet")
    TOWNS.to_csv("w.csv", index=False)
    for name in "w.parquet", "w.csv":
        check_towns(cli(*OVER_BOX, "--weights", name))


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0, "0%"),
        (1e-7, "under 0.001%"),
        (0.00018, "0.018%"),
        (0.0999, "10%"),
        (0.62, "62%"),
        (0.9972, "99.7%"),
        (0.99996, "over 99.9%"),
        (1, "100%"),
    ],
)
def test_a_share_is_not_rounded_to_all_or_nothing(share, text):
    assert percent(share) == text


def test_a_county_among_a_nations_towns(cli):
    Path("w.csv").write_text("lon,lat,pop\n33,39,3\n20,39,997\n")
    assert "with 99.7% of the weight" in cli(*OVER_BOX, "--weights", "w.csv").err


@pytest.mark.slow
def test_heights_that_pass_for_ellipsoidal_are_told_of(cli):
    for command in OVER_BOX, ("design", "30,37,31,38", "--method", "conic"):
        assert "add --geoid egm96" in cli(*command, "--heights", 900).err
    assert "--geoid" not in cli(*OVER_BOX, "--heights", 900, "--geoid", 0).err


@pytest.mark.parametrize(("text", "metres"), [("1000ft", 304.8), ("-3937 ftUS", -1200)])
def test_a_height_with_its_unit(text, metres):
    given = isocol.compare("turkey-lcc2", BOX, heights=text, geoid="30m")
    close(given.iloc[0], isocol.compare("turkey-lcc2", BOX, heights=metres + 30).iloc[0], 1e-6)


def test_heights_without_a_crs_get_a_remedy_that_works(cli):
    write_without_crs("h.tif")
    assert "Give the option to `isocol warp`" in cli(*OVER_BOX, "--heights", "h.tif", status=2).err


def test_a_mask_takes_the_reading_options(cli):
    TOWNS.to_file("all.gpkg", layer="towns")
    OUTLINE.to_crs(3857).set_crs(32636, allow_override=True).to_file("all.gpkg", layer="outline")
    command = "distortion", "turkey-cp", "--fields", "scale", "--bounds", "28.5,36.5,38.5,42.5"
    options = "--step", 1, "--layer", "outline", "--from", "EPSG:3857"
    assert cli(*command, "--mask", "all.gpkg", *options).out.split()[-1] == str(6 * 4)
    assert "Give --mask too" in cli(*command, *options, status=2).err


def test_a_mask_between_the_nodes(cli):
    OUTLINE.set_geometry([shapely.box(33.1, 39.1, 33.4, 39.4)], crs=4326).to_file("county.gpkg")
    run = cli("distortion", "turkey-cp", "--fields", "scale", "--mask", "county.gpkg")
    assert run.out.split()[-4:] == ["-", "-", "-", "0"] and "finer --step" in run.err
    assert "too coarse" in cli("distortion", "turkey-cp", "--bounds", "33,39,33.5,39.5").err


@pytest.mark.slow
def test_the_panels_show_the_scale_on_the_ground():
    grid = isocol.Grid.geographic(BOX, step=0.5)
    axes = isocol.plot.panels(isocol.distortion("turkey-cp", grid, heights=900.0))
    assert "ground level" in " ".join(ax.get_ylabel() for ax in axes.flat[0].figure.axes)


@pytest.mark.slow
def test_the_best_conic_keeps_the_limit_that_was_given(cli):
    share = "--objective", "share", "--tolerance", 100, "--worst-ppm", 1400
    lines = cli("design", TURKEY, "--method", "conic", *share).out.splitlines()
    design, rival = next(line for line in lines if line.startswith("Within 100 ")).split()[3:5]
    assert design == rival


def test_mainland_is_no_remedy_for_a_region_in_one_piece():
    with pytest.raises(isocol.IsocolError, match="too large") as caught:
        isocol.design((0, 40, 120, 60))
    assert "mainland" not in str(caught.value) and "standard" in str(caught.value)


@pytest.mark.slow
def test_a_design_s_tolerances_tell_its_rivals_apart(cli):
    Path("line.csv").write_text("lon,lat\n32,39\n33,39.5\n")

    def shares(*options):
        out = cli("design", "line.csv", "--buffer", 3000, "--degree", 4, *options).out
        rows = [line.split() for line in out.splitlines() if line.startswith("Within")]
        return {float(row[1]): row[3:6] for row in rows}

    assert any(len(set(row)) == 3 for row in shares().values())
    assert list(shares("--tolerances", "3,0.5")) == [0.5, 3, 100, 400, 1000]
