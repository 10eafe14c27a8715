"""The ways in which a user names a shift."""

import pyproj
import pytest

import isocol
from tests.shifts.test_choice import warnings_of
from tests.support import close

LONDON = 530_000, 180_000


@pytest.mark.slow
@pytest.mark.parametrize("wanted", ["EPSG:1314, EPSG:1149", "epsg:1314+1149", "EPSG:1314", 1314])
def test_a_chain_is_named_by_its_codes(wanted):
    expected = pyproj.Transformer.from_crs(27700, 4326, always_xy=True).transform(*LONDON)
    close(isocol.transform(27700, 4258, *LONDON, operation=wanted), expected, 1e-9)


def test_a_code_that_several_chains_share_names_none():
    with pytest.raises(isocol.IsocolError, match="one of"):
        isocol.Transformation(4267, 4269, 1188)


def test_the_option_that_a_warning_offers_ends_it():
    (message,) = warnings_of(lambda: isocol.transform(27700, 4258, *LONDON))
    codes = message.rpartition("--operation ")[2].rstrip(").")
    assert warnings_of(lambda: isocol.transform(27700, 4258, *LONDON, operation=codes)) == []


def test_a_geocentric_shift_is_known_by_its_epsg_name():
    way = isocol.Transformation(9000, 7844, "ITRF2014 to GDA2020 (1)", epoch=2026)
    assert str(way.operations[0]).startswith("ITRF2014 to GDA2020 (1) (EPSG:8049)")


@pytest.mark.parametrize(
    ("source", "target", "point"),
    [(4314, 4258, (9.1, 48.8)), (4807, 4326, (0.5, 54.2)), (4230, "OGC:CRS84", (33, 39))],
)
def test_a_pipeline_as_projinfo_prints_it(source, target, point):
    theirs = pyproj.Transformer.from_crs(source, target)
    first, second = theirs.transform(*point[::-1])
    expected = (first, second) if target == "OGC:CRS84" else (second, first)
    used = theirs if "proj=" in theirs.definition else theirs.get_last_used_operation()
    close(isocol.transform(source, target, *point, operation=used.to_proj4()), expected, 1e-9)


@pytest.mark.parametrize(
    ("wanted", "remedy"),
    [
        ("+proj=helmert +x=0.05 +y=0.05 +z=0.1", r"\+proj=cart"),
        ("+proj=utm +zone=32", "only the datum shift"),
        (
            "+proj=pipeline +step +inv +proj=tmerc +lon_0=9 +step +proj=utm +zone=32",
            "only the datum shift",
        ),
        ("mine.gsb", r"hgridshift \+grids=mine.gsb"),
        ("+towgs84=1,2,3", "CRS's own"),
    ],
)
def test_what_is_no_shift_of_degrees_is_refused(wanted, remedy):
    with pytest.raises(isocol.IsocolError, match=remedy):
        isocol.Transformation(4314, 4258, wanted)


def test_a_shift_within_one_datum_is_refused_as_such():
    with pytest.raises(isocol.IsocolError, match="Both CRSs are on ETRS89"):
        isocol.Transformation(4258, 25832, 1776)


def test_optional_grids_that_are_all_absent_get_a_warning():
    def told(grids):
        source = f"+proj=longlat +ellps=bessel +nadgrids={grids}"
        return " ".join(warnings_of(lambda: isocol.transform(source, 4326, 9, 48)))

    assert "one.gsb, two.gsb" in told("@one.gsb,@two.gsb")
    assert "optional" not in told("@null")
