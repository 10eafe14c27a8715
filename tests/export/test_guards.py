"""An export is refused unless it gives the projection's own coordinates."""

import numpy as np
import pyproj
import pytest

import isocol
from isocol.export import approximation
from isocol.export.publication import parameters
from isocol_kernels import loops
from tests.support import close, points
from tests.wrong_kernels import fails_east_of, moves_north, spoil


def saved_cone(false_northing):
    """Each test gives its own false northing, since kernels are cached by definition."""
    p = isocol.LambertConic(
        origin_longitude=33,
        origin_latitude=39,
        standard_parallels=(37, 41),
        false_northing=false_northing,
    )
    p.save("p.json")
    return p


def test_esris_wkt_is_given_if_it_agrees(cli, monkeypatch):
    lon, lat = points(100)
    expected = saved_cone(7001.125).forward(lon, lat)
    sizes = spoil(monkeypatch, loops.forward, moves_north(1e-6))
    text = cli("export", "p.json", "--format", "esri").out
    close(pyproj.Proj(text)(lon, lat), expected, 1e-6)
    assert sizes


@pytest.mark.parametrize(
    ("false_northing", "fault"), [(7002.125, moves_north(1e-3)), (7003.125, fails_east_of(-np.inf))]
)
def test_esris_wkt_is_refused_if_it_is_another_map(false_northing, fault, cli, monkeypatch):
    saved_cone(false_northing)
    spoil(monkeypatch, loops.forward, fault)
    assert "ESRI's WKT cannot hold" in cli("export", "p.json", "--format", "esri", status=2).err


def test_a_grid_is_refused_on_a_datum_that_is_a_centimetre_from_wgs_84(cli):
    datum = "+proj=longlat +ellps=WGS84 +towgs84=0,0,0.01"
    isocol.Roussilhe(origin_longitude=33, origin_latitude=39, datum=datum).save("p.json")
    assert "needs a datum shift to WGS 84" in cli("export", "p.json", "-o", "a.gsb", status=2).err


@pytest.mark.slow
def test_a_grid_that_misses_its_tolerance_in_proj_is_not_written(cli, monkeypatch, tmp_path):
    right = approximation.grid_file
    three_millimetres = 1e-4j  # arcseconds to the north

    def wrong(nodes, shift, ellipsoid):
        return right(nodes, shift + three_millimetres, ellipsoid)

    monkeypatch.setattr(approximation, "grid_file", wrong)
    isocol.Roussilhe(origin_longitude=33, origin_latitude=39, area=(33, 39, 33.1, 39.1)).save(
        "p.json"
    )
    run = cli("export", "p.json", "--tolerance-mm", 2, "-o", "a.gsb", status=2)
    assert "PROJ still differs" in run.err
    assert not (tmp_path / "a.gsb").exists()


@pytest.mark.parametrize(
    ("longitude", "text"), [(33.5, "33.5 (33°30′)"), (33.5000001, "33.5000001"), (33, "33")]
)
def test_an_angle_is_printed_with_minutes_only_if_they_are_exact(longitude, text):
    assert dict(parameters(isocol.Mercator(origin_longitude=longitude)))["origin_longitude"] == text
