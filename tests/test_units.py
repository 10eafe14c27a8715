import math

import pyproj
import pytest

from isocol import IsocolError, units


@pytest.mark.parametrize(
    ("category", "size"),
    [
        ("linear", units.length),
        ("angular", lambda u: units.angle(u) and math.radians(units.angle(u))),
    ],
)
def test_the_units_that_proj_also_knows_have_its_sizes(category, size):
    pairs = [
        (size(name), unit.conv_factor)
        for unit in pyproj.database.get_units_map("EPSG", category).values()
        for name in (unit.name, unit.proj_short_name)
        if name and size(name)
    ]
    assert len(pairs) >= 8
    ours, theirs = zip(*pairs, strict=True)
    assert ours == pytest.approx(theirs, rel=1e-13)


@pytest.mark.parametrize("name", ["ftUS", "Foot_US", "US_survey_foot", "us-ft", "US Survey Feet"])
def test_the_survey_foot_is_not_the_foot(name):
    assert units.length(name) == units.height(name, "a") == 1200 / 3937


def test_factors_references_and_geopotential():
    assert (units.length("100 km"), units.length("1e-2m"), units.length("KM")) == (1e5, 0.01, 1e3)
    assert {units.height(u, "a") for u in ("m above sea level", "masl", "m (MSL)", "gpm")} == {1}
    assert {units.height(u, "a") for u in ("m**2 s**-2", "m2 s-2", "m^2/s^2", "m² s⁻²")} == {
        1 / 9.80665
    }


def test_cf_marks_of_longitude_and_latitude():
    assert {units.compass(u) for u in ("degrees_east", "degree_E", "degreesE")} == {"east"}
    assert (units.compass("degrees_north"), units.compass("degrees")) == ("north", None)


@pytest.mark.parametrize("name", ["", "K", "m/s", "m2", "Mm", "1", "degrees", "m below sea level"])
def test_an_unknown_unit_of_height_is_refused(name):
    assert units.length(name) is None
    with pytest.raises(IsocolError, match=r"dem\.tif"):
        units.height(name, "dem.tif")
