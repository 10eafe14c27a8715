"""A shift's kernel serves only if it agrees with PROJ, and what it cannot model is left to PROJ."""

import numpy as np
import pyproj
import pytest

import isocol
from isocol.crs.running import run_pyproj
from isocol.shifts.chain import on_kernels
from isocol.shifts.grids import read_grid
from isocol.shifts.steps import parse
from isocol.shifts.subgrid import NotModelled
from isocol_kernels import helmert, shift_grid
from tests.shifts.grid_files import write_ntv2
from tests.support import close, points, same_place
from tests.wrong_kernels import MILLIMETRE, fails_east_of, moves_north, spoil, unseen

COUNT = 5000  # far more than a check takes
BOUND = "+proj=tmerc +lon_0=33 +ellps=intl +towgs84=-84,-107,-120,0.1,0.2,0.3,1"
NESTED = [("ALL", "NONE", (5, 47, 16, 55), 0.25), ("TOWN", "ALL", (8, 49, 9, 50), 0.125)]


def by_pyproj(source, target, x, y):
    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x, y)


def test_a_kernel_that_agrees_serves(monkeypatch):
    sizes = spoil(monkeypatch, helmert.through_geocentric, moves_north(MILLIMETRE / 100))
    crs, (lon, lat) = unseen(BOUND), points(COUNT)
    close(isocol.transform(4326, crs, lon, lat), by_pyproj(4326, crs, lon, lat), 2e-5)
    assert sum(sizes) > COUNT


@pytest.mark.parametrize(
    "fault", [moves_north(MILLIMETRE), fails_east_of(30), fails_east_of(-np.inf)]
)
def test_a_wrong_helmert_kernel_gives_way_to_pyproj(fault, monkeypatch):
    sizes = spoil(monkeypatch, helmert.through_geocentric, fault)
    crs, (lon, lat) = unseen(BOUND), points(COUNT)
    east, north = by_pyproj(4326, crs, lon, lat)
    close(isocol.transform(4326, crs, lon, lat), (east, north), 1e-6)
    same_place(isocol.transform(crs, 4326, east, north), by_pyproj(crs, 4326, east, north), 1e-6)
    assert 0 < sum(sizes) < COUNT


def never_fails(lon, lat):
    lost = np.isnan(lon)
    lon[lost], lat[lost] = 10, 50


@pytest.mark.parametrize(
    "fault",
    [moves_north(MILLIMETRE), moves_north(MILLIMETRE, (8, 9)), fails_east_of(12), never_fails],
    ids=["everywhere", "in a subgrid", "only ours fails", "only PROJ fails"],
)
def test_a_wrong_grid_kernel_gives_way_to_pyproj(fault, tmp_path, monkeypatch):
    sizes = spoil(monkeypatch, shift_grid.bilinear, fault)
    pipeline = f"+proj=hgridshift +grids={write_ntv2(tmp_path / 'a.gsb', NESTED)}"
    lon, lat = points(COUNT, (4, 46, 17, 56))
    ours = np.array(isocol.transform("ED50", "WGS84", lon, lat, operation=pipeline))
    theirs = np.array(pyproj.Transformer.from_pipeline(pipeline).transform(lon, lat))
    known = np.isfinite(theirs[0])
    assert np.isnan(ours[:, ~known]).all()
    same_place(ours[:, known], theirs[:, known], 1e-6)
    assert 0 < sum(sizes) < COUNT


@pytest.mark.parametrize("town", [(5, 47, 7, 49), (14, 53, 16, 55)])
def test_a_subgrid_may_share_its_parents_edges(town, tmp_path, monkeypatch):
    sizes = spoil(monkeypatch, shift_grid.bilinear, moves_north(0))
    path = write_ntv2(tmp_path / "a.gsb", [NESTED[0], ("TOWN", "ALL", town, 0.125)])
    pipeline = f"+proj=hgridshift +grids={path}"
    lon, lat = points(COUNT, town)
    ours = isocol.transform("ED50", "WGS84", lon, lat, operation=pipeline)
    same_place(ours, pyproj.Transformer.from_pipeline(pipeline).transform(lon, lat), 3e-5)
    assert sum(sizes) > COUNT


def test_a_grid_in_minutes_is_not_read_as_seconds(tmp_path):
    path = write_ntv2(tmp_path / "a.gsb", NESTED)
    path.write_bytes(path.read_bytes().replace(b"SECONDS", b"MINUTES"))
    with pytest.raises(NotModelled):
        read_grid(path)


def test_a_helmert_step_is_not_modelled_once_the_points_have_left_the_ellipsoid():
    step = (
        "+step +proj=cart +ellps=intl +step +proj=helmert +x=300 +step +inv +proj=cart +ellps=intl"
    )
    assert not on_kernels(parse(f"+proj=pipeline {step}"), None, 2).is_null
    with pytest.raises(NotModelled):
        on_kernels(parse(f"+proj=pipeline {step} {step}"), None, 2)


def test_only_a_shift_that_moves_points_warns_outside_its_area():
    close(isocol.transform("ETRS89", "WGS84", 100.0, 10.0), (100, 10), 1e-12)
    with pytest.warns(isocol.AccuracyWarning, match="outside the area"):
        isocol.transform("ED50", "WGS84", 100.0, 10.0)


def test_a_point_that_proj_loses_in_one_coordinate_is_lost_in_both():
    x, y = np.array([1.0, 2.0]), np.array([1.0, 1e300])
    run_pyproj(pyproj.Transformer.from_pipeline("+proj=affine +s22=1e10"), (x, y))
    np.testing.assert_array_equal([x, y], [[1, np.nan], [1e10, np.nan]])


def test_the_agreement_is_in_metres_on_a_map_in_kilometres(monkeypatch):
    spoil(monkeypatch, helmert.through_geocentric, moves_north(MILLIMETRE))
    target = unseen("+proj=tmerc +lon_0=33 +ellps=intl +towgs84=-84,-107,-120 +units=km")
    expected = pyproj.Transformer.from_crs(4326, target, always_xy=True).transform(33.5, 39)
    close(isocol.transform(4326, target, 33.5, 39), expected, 1e-8)
