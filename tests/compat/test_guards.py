"""The stand-in for pyproj's Transformer gives pyproj's answer even if a kernel is wrong."""

import numpy as np
import pyproj
import pytest

from isocol.compat import Transformer
from isocol_kernels import helmert, loops
from tests.support import close, points, same_place
from tests.wrong_kernels import MILLIMETRE, fails_east_of, moves_north, spoil, unseen

COUNT = 5000  # far more than a check takes
CONE = "+proj=lcc +lon_0=33 +lat_0=39 +lat_1=37 +lat_2=41 +datum=WGS84"
EQUAL_AREA = "+proj=cea +lon_0=33 +datum=WGS84"


@pytest.fixture(autouse=True)
def only_the_trial_checks_the_inverse(monkeypatch):
    monkeypatch.setattr("isocol.projections.recognition._inverts_itself", lambda p: True)


def both_results(source, target, lon, lat):
    given = pyproj.Transformer.from_crs(4326, source, always_xy=True).transform(lon, lat)
    return [
        kind.from_crs(source, target, always_xy=True).transform(*given)
        for kind in (Transformer, pyproj.Transformer)
    ]


@pytest.mark.parametrize(("definition", "millimetres"), [(CONE, 0.01), (EQUAL_AREA, 0.5)])
def test_a_kernel_that_agrees_serves(definition, millimetres, monkeypatch):
    sizes = spoil(monkeypatch, loops.inverse, moves_north(millimetres * MILLIMETRE))
    same_place(*both_results(unseen(definition), 4326, *points(COUNT)), 6e-3 * millimetres)
    assert COUNT in sizes


@pytest.mark.parametrize(("definition", "millimetres"), [(CONE, 1), (EQUAL_AREA, 10)])
def test_a_wrong_inverse_gives_way_to_pyproj(definition, millimetres, monkeypatch):
    sizes = spoil(monkeypatch, loops.inverse, moves_north(millimetres * MILLIMETRE))
    close(*both_results(unseen(definition), 4326, *points(COUNT)), 0)
    assert sizes


@pytest.mark.parametrize("unit", ["m", "km"])
def test_the_agreement_is_in_metres_whatever_the_unit(unit, monkeypatch):
    sizes = spoil(monkeypatch, loops.inverse, moves_north(MILLIMETRE))
    target = unseen(f"{EQUAL_AREA} +units={unit}")
    close(*both_results(unseen(CONE), target, *points(COUNT)), 0)
    assert sizes


@pytest.mark.parametrize("limit", [35, -np.inf])
def test_points_that_only_the_kernel_loses_go_to_pyproj(limit, monkeypatch):
    sizes = spoil(monkeypatch, loops.inverse, fails_east_of(limit))
    same_place(*both_results(unseen(CONE), 4326, *points(COUNT)), 1e-5)
    assert sizes


@pytest.mark.parametrize("fault", [moves_north(MILLIMETRE), fails_east_of(35)])
def test_a_wrong_shift_gives_way_to_pyproj(fault, monkeypatch):
    sizes = spoil(monkeypatch, helmert.through_geocentric, fault)
    target = unseen("+proj=merc +ellps=intl +towgs84=-84,-107,-120")
    close(*both_results(4326, target, *points(COUNT)), 1e-6)
    assert sizes


@pytest.mark.slow
def test_the_area_of_each_shift_is_tried_however_small(monkeypatch):
    """ED50 has a shift for Gibraltar alone."""
    target = unseen("+proj=merc +datum=WGS84")
    (west, east), _ = pyproj.Proj(target)([-5.2, -5.1], [36, 36])
    sizes = spoil(monkeypatch, loops.forward, moves_north(1e-3, (west, east)))
    close(*both_results(4230, target, *points(COUNT, (-5.4, 36.02, -4.9, 36.14))), 1e-6)
    assert sizes
