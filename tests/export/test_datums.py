"""An export keeps its datum's shift, or says that it cannot."""

import numpy as np
import pyproj
import pytest

import isocol
from tests.support import close


def placed(crs, lon, lat, source=4326):
    return pyproj.Transformer.from_crs(source, crs, always_xy=True).transform(lon, lat)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "lon", "lat"),
    [(2056, 8.6, 47.4), (28992, 5, 52), (31370, 4.5, 50.8), (27572, 2, 47), (2100, 23, 38)],
    ids=["translations", "coordinate frame", "rotations", "from Paris", "Greek"],
)
def test_a_proj_string_places_points_as_the_whole_crs_does(code, lon, lat, cli):
    run = cli("export", f"EPSG:{code}", "--format", "proj")
    close(placed(run.out, lon, lat), placed(code, lon, lat), 1e-3)
    assert "written as +towgs84" in run.err


@pytest.mark.slow
def test_a_design_keeps_its_shift_though_its_area_is_wider_than_the_datum_s(cli):
    p = isocol.TransverseMercator(origin_longitude=8.5, origin_latitude=47.4, datum=4150)
    p.save("site.json")
    for form in "proj", "esri":
        run = cli("export", "site.json", "--format", form)
        close(placed(run.out, 8.6, 47.4), placed(p.to_crs(), 8.6, 47.4), 1e-3)
        assert "Warning" not in run.err


def test_a_shift_that_moves_nothing_is_left_out_with_a_note(cli):
    run = cli("export", "EPSG:5255", "--format", "proj")
    assert "no name for TUREF" in run.err
    close(placed(run.out, 33, 39), placed(5255, 33, 39), 1e-6)
    mended = run.out.replace("+no_defs", "+towgs84=0,0,0 +no_defs")
    close(placed(mended, 33, 39, 4230), placed(5255, 33, 39, 4230), 5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "message"),
    [
        (23036, "cannot hold all of the datum shift between ED50"),  # several shifts
        (2000, "cannot hold all of the datum shift"),  # offsets of longitude and latitude
        (9300, "has no datum shift"),  # only a grid
    ],
)
def test_a_proj_string_says_what_it_loses(code, message, cli):
    assert message in cli("export", f"EPSG:{code}", "--format", "proj").err


def test_the_stated_loss_is_true(cli):
    run = cli("export", "EPSG:2000", "--format", "proj")
    miss = np.hypot(*np.subtract(placed(run.out, -63.05, 18.2), placed(2000, -63.05, 18.2)))
    close(float(run.err.split("up to ")[1].split()[0]), miss, 0.1)


def test_esri_says_if_its_name_of_the_datum_loses_the_shift(cli, monkeypatch):
    lost = pyproj.CRS(2056).to_wkt("WKT1_ESRI").replace("CH1903+", "Site")
    monkeypatch.setattr("isocol.export.esri._checked_esri_wkt", lambda p: lost)
    assert "cannot hold all of the datum" in cli("export", "EPSG:2056", "--format", "esri").err


def test_a_pipeline_names_the_datum_that_it_starts_on(cli):
    run = cli("export", "turkey-cp", "--datum", "ED50", "--format", "proj")
    assert "pipeline, not a CRS" in run.err
    assert "on ED50, and it holds no datum shift" in run.err
