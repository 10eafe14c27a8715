"""A CRS gets a family only if the two agree, and approximations know their limits."""

import numpy as np
import pyproj
import pytest

import isocol
from isocol.projections.families.external import External
from isocol_kernels import loops
from tests.support import close, points
from tests.wrong_kernels import MILLIMETRE, fails_east_of, moves_north, spoil, unseen

CONE = "+proj=lcc +lon_0=33 +lat_0=39 +lat_1=37 +lat_2=41 +datum=WGS84"
UNITS = [("m", 1), ("km", 1000)]


@pytest.mark.parametrize(("unit", "metres"), UNITS)
def test_a_kernel_that_agrees_serves(unit, metres, monkeypatch):
    spoil(monkeypatch, loops.forward, moves_north(1e-5 / metres))
    assert isinstance(isocol.projection(unseen(f"{CONE} +units={unit}")), isocol.LambertConic)


@pytest.mark.parametrize(("unit", "metres"), UNITS)
def test_a_wrong_kernel_leaves_the_crs_to_pyproj(unit, metres, monkeypatch):
    sizes = spoil(monkeypatch, loops.forward, moves_north(1e-3 / metres))
    crs, (lon, lat) = unseen(f"{CONE} +units={unit}"), points(100)
    close(isocol.projection(crs).forward(lon, lat), pyproj.Proj(crs)(lon, lat), 1e-6 / metres)
    assert sizes


def as_edited(p, old, new):
    """The projection's WKT, changed by someone who left isocol's remark as it was."""
    text = p.to_crs().to_wkt()
    assert text.count(old) == 1
    return isocol.projection(text.replace(old, new))


def test_an_edited_parameter_counts_before_the_remark():
    p = isocol.Mercator(origin_longitude=33, false_easting=5e5)
    edited = as_edited(p, '"False easting",500000,', '"False easting",500000.001,')
    close(edited.forward(33, 0), (500000.001, 0), 1e-6)


def test_an_edited_datum_counts_before_the_remark():
    """The two have one ellipsoid, so the map is the same."""
    p = isocol.Mercator(origin_longitude=33, datum="TUREF")
    description = p.to_crs().to_json_dict()
    description["base_crs"] = pyproj.CRS(4121).to_json_dict()
    edited = isocol.projection(pyproj.CRS.from_json_dict(description).to_wkt())
    assert edited.datum.to_crs().to_epsg() == 4121


def test_a_point_beside_a_map_that_pyproj_computes_has_no_place():
    """PROJ's inverse answers beyond the pole's line, with a point that is elsewhere."""
    p = isocol.projection("+proj=wintri +R=6371000")
    _, top = p.forward(0, 90)
    assert np.isfinite(p.inverse(0, top - 5e4)).all()
    assert np.isnan(p.inverse(0, top + 5e4)).all()


def test_the_series_is_refused_for_an_origin_just_off_the_cones_middle():
    """It would miss by 0.02″."""
    p = isocol.LambertConic(origin_latitude=39.1, standard_parallels=(37.5, 40.5))
    with pytest.raises(isocol.IsocolError, match="exact method"):
        p.reduce(0, 0, 700, 700, method="series")


def test_a_map_that_is_nearly_conformal_is_not_called_so():
    """The sphere's formulas, on an ellipsoid that is flattened by a millionth."""
    assert isocol.projection("+proj=lagrng +R=6371000").is_conformal
    assert not isocol.projection("+proj=lagrng +a=6371000 +rf=1e6").is_conformal


@pytest.mark.parametrize(
    ("loop", "fault"),
    [
        (loops.forward, fails_east_of(0)),
        (loops.inverse, fails_east_of(33)),
        (loops.inverse, moves_north(MILLIMETRE)),
    ],
)
def test_a_family_that_loses_points_or_cannot_invert_gives_way(monkeypatch, loop, fault):
    spoil(monkeypatch, loop, fault)
    crs = unseen("+proj=lcc +lon_0=33 +lat_0=39 +lat_1=37 +lat_2=41 +datum=WGS84")
    assert isinstance(isocol.projection(crs), External)
