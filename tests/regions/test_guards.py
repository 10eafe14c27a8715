"""Shares are not rounded to all or nothing, and only a ring near a pole holds it."""

import pytest
import shapely

import isocol
from isocol.regions.percentages import percent
from isocol.regions.region import make_region


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0, "0%"),
        (1e-7, "under 0.001%"),
        (0.01234, "1.2%"),
        (0.996, "99.6%"),
        (0.9999, "over 99.9%"),
        (1 - 1e-15, "100%"),
    ],
)
def test_only_the_whole_is_all_and_only_nothing_is_none(share, text):
    assert percent(share) == text


def ring(lat):
    return shapely.Polygon([(-120, lat), (0, lat + 1), (120, lat)])


def test_a_ring_round_the_earth_holds_a_pole_only_if_it_is_near_one():
    assert make_region(ring(40)).reaches_pole
    with pytest.raises(isocol.IsocolError, match="not near a pole"):
        make_region(ring(20))
