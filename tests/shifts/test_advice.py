"""What the user is told to install or to name, and that naming it works."""

import warnings
from pathlib import Path

import numpy as np
import pyproj
import pytest

import isocol
from tests.shifts.test_choice import warnings_of
from tests.support import close

DEM = Path(__file__).parents[2] / "examples" / "dem.tif"
DES_MOINES = -93.625, 41.5868


def advice(target, lon, lat):
    (text,) = warnings_of(lambda: isocol.transform(4326, target, lon, lat))
    first, _, others = text.partition("need other grids")
    return first, others


@pytest.mark.slow
def test_a_point_in_iowa_is_not_sent_for_canadas_grid():
    first, others = advice(26775, *DES_MOINES)
    for words in "us_noaa_conus.tif", "us_noaa_iahpgn.tif", "(for United States (USA) - Iowa)":
        assert words in first
    assert "ca_nrc" not in first and not others


@pytest.mark.slow
def test_a_point_in_two_countries_boxes_is_told_of_both():
    toronto = "".join(advice(26717, -79.38, 43.65))
    assert "Canada" in toronto and "ca_nrc_ntv2_0.tif" in toronto


@pytest.mark.slow
def test_the_grid_for_most_points_comes_first_and_the_others_follow():
    first, others = advice(26915, [-93.3, -93.6, -93.6], [45.0, 41.6, 42.0])
    assert "iahpgn" in first and "mnhpgn" not in first
    assert "Minnesota (us_noaa_mnhpgn.tif)" in others


def test_each_listed_operation_can_be_named():
    for operation in isocol.Transformation(4326, 3003).operations[:3]:
        for given in operation, str(operation):
            assert isocol.Transformation(4326, 3003, given).operations == (operation,)


def test_the_operation_at_a_point_gives_that_points_result():
    operation = isocol.Transformation(4326, 3003).operation_at(9.1, 40.0)  # Sardinia
    expected = pyproj.Transformer.from_crs(4326, 3003, always_xy=True).transform(9.1, 40.0)
    close(isocol.transform(4326, 3003, 9.1, 40.0, operation=operation), expected, 1e-4)


@pytest.mark.parametrize(
    ("source", "target", "point"),
    [
        (4326, 32636, (33.0, 39.0)),  # no shift
        ("+proj=longlat +ellps=bessel", 4326, (33.0, 39.0)),  # a ballpark
        (4979, "EPSG:32636+5773", (33.0, 39.0, 100.0)),
        (4230, 4326, (150.0, -30.0)),  # outside its area, so without its accuracy
    ],
)
def test_operations_without_a_code_or_an_accuracy_can_be_named(source, target, point):
    with warnings.catch_warnings(action="ignore", category=isocol.AccuracyWarning):
        free = isocol.Transformation(source, target)
        fixed = isocol.Transformation(source, target, free.operation_at(*point))
        assert np.array_equal(fixed(*point), free(*point))


def test_no_shift_is_refused_between_two_datums():
    (none,) = isocol.Transformation(4326, 32636).operations
    with pytest.raises(isocol.IsocolError, match="not an available operation"):
        isocol.Transformation(4230, 4326, none)


@pytest.mark.parametrize(
    ("source", "target", "row"),
    [
        ("EPSG:4979", "EPSG:4978", "-93.6,41.6,260"),
        ("EPSG:3418+6360", "EPSG:26915+5703", "1600000,580000,950"),
    ],
)
def test_a_change_of_map_or_unit_is_not_called_a_datum_shift(cli, source, target, row):
    ends = "--from", source, "--to", target
    err = cli("transform", *ends, "--columns", "1,2,3", stdin=row.encode()).err
    assert "1 of 1 rows done" in err and "Datum shift" not in err


@pytest.mark.slow
def test_several_shifts_come_with_the_option_for_the_main_one(cli):
    command = "warp", DEM, "--to", "EPSG:23036", "--overwrite", "-o", "a.tif"
    assert "give --operation EPSG:1784." in cli(*command).err
    err = cli(*command, "--operation", "EPSG:1784").err
    assert err.count("Datum shift:") == 1 and "everywhere" not in err
