"""Heights and weights that cover a region badly are reported."""

import numpy as np
import pandas as pd
import pytest

import isocol
from tests.support import BOX, raster

REGION = 30, 38, 32, 40


def compared(**options):
    return isocol.compare("turkey-tm", REGION, **options)


def heights_up_to(east):
    return raster(np.full((20, 20), 500.0), (29, 37, east, 41))


@pytest.mark.slow
def test_heights_for_most_of_a_region_give_a_warning():
    with pytest.warns(isocol.AccuracyWarning, match="heights for only 90%"):
        compared(heights=heights_up_to(31.8))


@pytest.mark.slow
def test_heights_for_under_half_of_a_region_are_refused():
    with pytest.raises(isocol.IsocolError, match="heights for only 45%"):
        compared(heights=heights_up_to(30.9))


@pytest.mark.slow
def test_mountains_are_not_taken_for_a_geoid():
    with pytest.raises(isocol.IsocolError, match="height of 1500 m"):
        compared(heights=500, geoid=heights_up_to(33) * 3)


def town(lon, lat):
    return pd.DataFrame({"lon": [lon], "lat": [lat], "population": [1000]})


@pytest.mark.slow
def test_a_town_far_from_any_height_gives_a_warning():
    """The heights end 60 km before it, and still cover 96% of the region."""
    heights = raster(np.full((20, 20), 500.0), (25, 37, 44.3, 41))
    with pytest.warns(isocol.AccuracyWarning, match="over 30 km from any known height"):
        isocol.compare("turkey-tm", (26, 38, 45, 40), heights=heights, weights=town(44.99, 39))


@pytest.mark.slow
def test_a_town_counts_up_to_ten_kilometres_outside_a_large_region():
    assert len(isocol.compare("turkey-tm", BOX, weights=town(35, 42.58))) == 1
    with pytest.raises(isocol.IsocolError, match="No weight"):
        isocol.compare("turkey-tm", BOX, weights=town(35, 42.61))
