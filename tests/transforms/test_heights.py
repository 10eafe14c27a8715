"""Three dimensions, against pyproj."""

import collections
import os
import pickle
import random
import struct
import warnings
from pathlib import Path

import dask.array as da
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

import isocol
from isocol.compat import Transformer
from isocol.shifts.candidates import EGM96
from isocol.transforms.pipeline import Pipeline
from tests.support import METRES_PER_DEGREE, close, points

TURKEY = (32, 38, 35, 41)
DEBIAN_EGM96 = Path("/usr/share/proj/egm96_15.gtx")


def placed(source, box, count=50, seed=0):
    """Points of a box in a CRS, with heights from the Dead Sea to the Himalayas."""
    crs = pyproj.CRS(source)
    lon, lat = points(count, box, seed)
    lon, height = (lon + 180) % 360 - 180, np.random.default_rng(seed).uniform(-400, 8000, count)
    if crs.is_geocentric:
        shape = f"+a={crs.ellipsoid.semi_major_metre} +b={crs.ellipsoid.semi_minor_metre}"
        return pyproj.Transformer.from_pipeline(f"+proj=cart {shape}").transform(lon, lat, height)
    flat = crs.to_2d()
    return *pyproj.Transformer.from_crs(4326, flat, always_xy=True).transform(lon, lat), height


def same_points(ours, theirs, target, metres=1e-4):
    gain = METRES_PER_DEGREE if pyproj.CRS(target).is_geographic else 1
    close(np.multiply(ours[:2], gain), np.multiply(theirs[:2], gain), metres)
    close(ours[2], theirs[2], metres)


def is_on_kernels(pipeline):
    return all(pipeline.shift.directed(use.candidate).is_on_kernels for use in pipeline.log.uses)


PAIRS = [
    (4979, 4978, (-180, -90, 180, 90), None),
    (5250, 23036, TURKEY, None),
    (23036, 5255, TURKEY, None),
    ("EPSG:23036+5773", "EPSG:5255+5773", TURKEY, None),
    (7912, 7842, (120, -35, 150, -20), 2026.5),
    (7789, 7842, (120, -35, 150, -20), 2026.5),
    (7912, 7843, (120, -35, 150, -20), 2026.5),
    ("EPSG:6529+6360", "EPSG:6342+5703", (-107, 33, -106, 35), None),  # feet
    ("EPSG:32631+5714", "EPSG:32631+5715", (1, 52, 4, 55), None),  # depths
    ("EPSG:4326+8050", "EPSG:32631+5715", (1, 52, 4, 55), None),  # both
    ("EPSG:25832+5783", "EPSG:25832+5730", (8, 49, 11, 53), None),  # an offset with a slope
    ("EPSG:4284+5705", "EPSG:4284+5706", (49, 38, 52, 41), None),  # Baltic to Caspian
    (pyproj.CRS(23036).to_3d().to_wkt(), 5251, TURKEY, None),  # projected, with ellipsoidal heights
]


@pytest.mark.slow
@pytest.mark.parametrize(("source", "target", "box", "epoch"), PAIRS)
def test_both_ways_agree_with_pyproj_on_the_kernels(source, target, box, epoch):
    given = placed(source, box)
    for start, finish in (source, target), (target, source):
        times = None if epoch is None else np.full(50, epoch)
        theirs = pyproj.Transformer.from_crs(start, finish, always_xy=True).transform(*given, times)
        pipeline = Pipeline(start, finish, epoch=epoch, quiet=True, has_z=True)
        same_points(pipeline(*given), theirs, finish)
        assert pipeline.log.uses and is_on_kernels(pipeline)
        given = theirs[:3]


@pytest.mark.slow
@pytest.mark.parametrize(("source", "target", "box", "epoch"), PAIRS)
def test_compat_takes_heights_to_the_kernels(source, target, box, epoch):
    x, y, z = placed(source, box, 1200)
    z[5], z[6], x[7] = np.nan, 1e9, np.inf
    ours, theirs = (c.from_crs(source, target, True) for c in (Transformer, pyproj.Transformer))
    assert ours._fast_path("FORWARD", False, has_z=True)
    gain = np.array([[METRES_PER_DEGREE if pyproj.CRS(target).is_geographic else 1]] * 2 + [[1]])
    found, expected = ours.transform(x, y, z) * gain, theirs.transform(x, y, z) * gain
    np.testing.assert_allclose(found, expected, rtol=1e-14, atol=1e-4)


def test_geocentric_coordinates_at_the_poles_and_in_orbit():
    lon, lat = np.array([0, 10, 30, 30, -170]), np.array([90, -90, 89.99999, 45, 0])
    height = np.array([100, -50, 3000, 2e7, 4e5])
    there = pyproj.Transformer.from_crs(4979, 4978, always_xy=True).transform(lon, lat, height)
    close(isocol.transform(4979, 4978, lon, lat, height), there, 1e-7)
    back = pyproj.Transformer.from_crs(4978, 4979, always_xy=True).transform(*there)
    close(isocol.transform(4978, 4979, *there)[1:], back[1:], 1e-6)


def test_between_flat_crss_the_heights_come_back_unchanged():
    """pyproj changes them here, by the centimetres of a shift between two frames."""
    x, y, z = placed(9000, (120, -35, 150, -20))
    close(isocol.transform(9000, 7844, x, y, z, epoch=2030)[2], z, 0)


def test_on_one_map_the_positions_come_back_unchanged():
    x, y, z = placed(32636, TURKEY)
    close(isocol.transform("EPSG:32636+5714", "EPSG:32636+5715", x, y, z), (x, y, -z), 0)


def test_a_point_without_a_height_keeps_its_place_and_a_bad_point_loses_all():
    x, y, z = isocol.transform(4979, "EPSG:32636+5773", [33, 33, np.nan], 39, [0, np.nan, 5])
    assert (x[1], y[1]) == (x[0], y[0])
    assert np.isnan([z[1], x[2], y[2], z[2]]).all()
    assert np.isnan(isocol.transform(4979, 4978, 33.0, 39.0, np.nan)).all()


def test_every_kind_of_array_and_outputs_in_place():
    transformation = pickle.loads(pickle.dumps(isocol.Transformation(4979, "EPSG:32636+5773")))
    given = placed(4979, TURKEY)
    expected = transformation(*given)
    assert transformation(*(values[3].item() for values in given)) == tuple(v[3] for v in expected)
    lazy = transformation(*(xr.DataArray(da.from_array(values, 7)) for values in given))
    assert [array.name for array in lazy] == ["easting", "northing", "height"]
    close(lazy, expected, 0)
    close(transformation(*given, out=given[::-1]), expected, 0)


def test_the_shipped_geoid_serves_and_is_reported():
    transformation = isocol.Transformation(4979, "EPSG:4326+5773")
    with rasterio.open(EGM96) as file:
        (node,) = next(file.sample([(33, 39)])) / 100
    close(transformation(33, 39, 1000), (33, 39, 1000 - node), 1e-5)
    assert ("EGM96" in transformation.operation, transformation.accuracy) == (True, 1.0)
    assert transformation.operation_at(33, 39, 0).name == "WGS 84 to EGM96 height (1)"
    close(
        isocol.transform("turkey-cp+5773", 5251, 0, 0, 0)[2], -transformation(35.5, 39, 0)[2], 1e-6
    )


@pytest.mark.skipif(not DEBIAN_EGM96.exists(), reason="Debian's proj-data is not installed")
def test_the_real_egm96_file():
    source = f"+proj=longlat +datum=WGS84 +geoidgrids={DEBIAN_EGM96}"
    given = placed(4326, (-180, -90, 180, 90), 3000)
    given[0][:3], given[1][3:5] = (179.9, -180, 180), (90, -90)
    theirs = pyproj.Transformer.from_crs(source, 4979, always_xy=True).transform(*given)
    pipeline = Pipeline(source, 4979, has_z=True)
    same_points(pipeline(*given), theirs, 4979)
    assert is_on_kernels(pipeline)
    close(isocol.transform("EPSG:4326+5773", 4979, *given)[2], theirs[2], 0.0051)  # its rounding


def geoid_file(folder, suffix):
    """Over 30° to 36°E and 37° to 42°N, with some nodes missing."""
    values = np.random.default_rng(1).normal(30, 1, (11, 13)).astype("f4")
    values[4, 5] = values[7:9, 7:9] = -88.8888
    path = folder / f"geoid{suffix}"
    if suffix == ".gtx":
        path.write_bytes(
            struct.pack(">4d2i", 37, 30, 0.5, 0.5, 11, 13) + values.astype(">f4").tobytes()
        )
        return path
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.5, 0, 29.75, 0, -0.5, 42.25)}
    with rasterio.open(
        path, "w", "GTiff", 13, 11, 1, dtype="float32", nodata=-88.8888, **place
    ) as file:
        file.write(values[::-1], 1)
    return path


@pytest.mark.parametrize("suffix", [".gtx", ".tif"])
def test_a_local_geoid_with_holes(tmp_path, suffix):
    source = (
        f"+proj=utm +zone=36 +datum=WGS84 +geoidgrids={geoid_file(tmp_path, suffix)} +vunits=ft"
    )
    given = placed(32636, (29.5, 36.5, 36.5, 42.5), 2000)
    theirs = np.array(pyproj.Transformer.from_crs(source, 4979, always_xy=True).transform(*given))
    pipeline = Pipeline(source, 4979, has_z=True)
    with pytest.warns(isocol.AccuracyWarning, match="beyond every installed grid"):
        ours = np.array(pipeline(*given))
    is_served = np.isfinite(theirs[2])
    assert 0.5 < is_served.mean() < 0.8 and np.isnan(ours[:, ~is_served]).all()
    same_points(ours[:, is_served], theirs[:, is_served], 4979)
    assert is_on_kernels(pipeline)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "target", "operation", "message"),
    [
        (
            4326,
            "EPSG:4326+5773",
            None,
            "not converted to EGM96 height, because .* has no height system",
        ),
        (
            4979,
            "EPSG:4326+3855",
            None,
            "to EGM2008 height. The conversion needs a grid .*us_nga_egm08_25",
        ),
        ("EPSG:4326+5701", "EPSG:4326+5775", None, "only a ballpark"),
        (4979, "EPSG:4326+5773", "+proj=geogoffset +dlon=1", "has no step for heights"),
    ],
)
def test_heights_that_are_not_converted_get_one_warning(source, target, operation, message):
    with pytest.warns(isocol.AccuracyWarning, match=message) as caught:
        isocol.transform(source, target, 33, 39, 1000, operation=operation)
    assert len(caught) == 1
    isocol.transform(source, 4326, 33, 39)  # and none without them


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Some points lie outside")
def test_a_named_shift_brings_its_vertical_step():
    given = placed(23036, TURKEY)
    ours = isocol.transform("EPSG:23036+5773", 4979, *given, operation=1133)
    lon, lat, _ = isocol.transform(23036, 4326, *given, operation=1133)
    close(ours, isocol.transform("EPSG:4326+5773", 4979, lon, lat, given[2]), 1e-6)


def test_the_epoch_is_asked_for_with_heights_too():
    with pytest.warns(isocol.AccuracyWarning, match="changes with time"):
        isocol.transform(7912, 7843, 147, -33, 250)


def test_geocentric_coordinates_need_their_z():
    for call in isocol.Transformation(4978, 4979), lambda *xy: isocol.transform(4979, 4978, *xy):
        with pytest.raises(isocol.IsocolError, match="X, Y and Z"):
            call(33, 39)


def outcome_of(code):
    """To WGS 84 with heights, and back."""
    crs = pyproj.CRS.from_epsg(code)
    west, south, east, north = crs.area_of_use.bounds
    try:
        given = placed(crs, (west, south, east + 360 * (east < west), north), 12, code)
        there = pyproj.Transformer.from_crs(crs, 4979, always_xy=True)
    except pyproj.exceptions.ProjError:
        return "PROJ lacks it"
    outcome = "ballpark"
    for ends in (crs, 4979), (4979, crs):
        transformer = (
            there if ends[0] is crs else pyproj.Transformer.from_crs(*ends, always_xy=True)
        )
        theirs, is_real = [], []
        for point in zip(*given, strict=True):
            theirs.append(transformer.transform(*point))
            is_one = "proj=" in transformer.definition or not np.isfinite(theirs[-1]).all()
            used = transformer if is_one else transformer.get_last_used_operation()
            is_real.append(
                np.isfinite(theirs[-1]).all() and "ballpark" not in used.description.lower()
            )
        theirs = np.transpose(theirs)
        pipeline = Pipeline(*ends, quiet=True, is_stored=True, has_z=True)
        ours = np.array(pipeline(*given))
        if any(is_real):
            same_points(ours[:, is_real], theirs[:, is_real], ends[1])
            outcome = "on the kernels" if is_on_kernels(pipeline) else "by pyproj"
        given = np.where(np.isfinite(theirs), theirs, 0)
    return outcome


@pytest.mark.slow
def test_epsgs_systems_with_heights():
    """A seeded sample by default. ISOCOL_FULL_SWEEP=1 takes them all."""
    kinds = "GEOGRAPHIC_3D_CRS", "GEOCENTRIC_CRS", "COMPOUND_CRS"
    codes = sorted(int(code) for kind in kinds for code in pyproj.get_codes("EPSG", kind))
    outcomes = collections.Counter()
    for code in (
        codes if os.environ.get("ISOCOL_FULL_SWEEP") else random.Random(3).sample(codes, 16)
    ):
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                outcomes[outcome_of(code)] += 1
        except Exception as error:
            error.add_note(f"EPSG:{code}")
            raise
    print(outcomes)
    assert outcomes["on the kernels"] >= 5 + 10 * outcomes["by pyproj"]


@pytest.mark.slow
def test_a_missing_geoid_leaves_the_best_horizontal_shift():
    given = 32.85, 39.93, 3000.0
    with pytest.warns(isocol.AccuracyWarning, match="heights are not converted"):
        ours = isocol.transform(4979, "EPSG:23036+3855", *given)
    close(ours, pyproj.Transformer.from_crs(4326, 23036, always_xy=True).transform(*given), 1e-4)
