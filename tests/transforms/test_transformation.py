import itertools
import pickle

import numpy as np
import pyproj
import pytest

import isocol
from tests.support import close, points

LON, LAT = points(300, (31.5, 37, 34.5, 41))
SYSTEMS = [
    "EPSG:5252",
    "EPSG:5255",
    "EPSG:5271",
    "EPSG:32636",
    "EPSG:23036",
    "EPSG:4230",
    "EPSG:3857",
    "turkey-cp-sheet",
]


def crs(spec):
    return isocol.projection(spec).to_crs() if spec.startswith("turkey") else pyproj.CRS(spec)


def peer(source, target):
    return pyproj.Transformer.from_crs(crs(source), crs(target), always_xy=True).transform


@pytest.mark.slow
@pytest.mark.parametrize(("source", "target"), list(itertools.product(SYSTEMS, repeat=2)))
def test_any_pair_agrees_with_pyproj(source, target):
    x, y = peer("EPSG:5252", source)(LON, LAT)
    close(
        isocol.transform(source, target, x, y),
        peer(source, target)(x, y),
        1e-11 if crs(target).is_geographic else 1e-6,
    )


@pytest.mark.parametrize(
    ("source", "target", "point"),
    [
        ("EPSG:4807", "EPSG:27572", (1.0, 52.0)),
        ("EPSG:27572", "EPSG:4807", (7e5, 2.3e6)),
        ("EPSG:27572", "EPSG:2154", (7e5, 2.3e6)),
        ("+proj=utm +zone=35 +ellps=intl +towgs84=-87,-98,-121", "EPSG:32635", (5e5, 4.3e6)),
        ("EPSG:4326", "EPSG:3035", (12.0, 50.0)),
        (
            "EPSG:4326",
            "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +datum=WGS84",
            (12.0, 50.0),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:A better")
def test_grads_prime_meridians_bound_shifts_and_rotated_poles(source, target, point):
    close(isocol.transform(source, target, *point), peer(source, target)(*point), 1e-6)


@pytest.mark.filterwarnings("ignore:Some points lie outside")
def test_the_shift_can_be_seen_and_named():
    way = isocol.Transformation("EPSG:23036", "turkey-cp")
    assert (way.operation, way.accuracy) == (
        "ED50 to ETRS89 (9) + Inverse of TUREF to ETRS89 (1)",
        2.1,
    )
    assert pickle.loads(pickle.dumps(way))(5e5, 4.3e6) == way(5e5, 4.3e6)
    usual = isocol.Transformation("ED50", "WGS84")
    assert usual.operation_at(33, 39).codes == ("EPSG:1784",) != usual.operation_at(-3, 40).codes
    lat, lon = pyproj.Transformer.from_pipeline("EPSG:1133").transform(39, 33)
    for name in "EPSG:1133", 1133, "ED50 to WGS 84 (1)":
        close(isocol.transform("ED50", "WGS84", 33, 39, operation=name), (lon, lat), 1e-12)
    close(isocol.transform("WGS84", "ED50", lon, lat, operation="EPSG:1133"), (33, 39), 1e-7)
    close(
        isocol.transform("ED50", "WGS84", 33, 39, operation="+proj=affine +xoff=1"), (34, 39), 1e-12
    )
    with pytest.raises(isocol.IsocolError, match=r"ED50 to ETRS89 \(9\)"):
        isocol.Transformation("ED50", "TUREF", "EPSG:1314")


def test_a_null_shift_never_calls_pyproj(monkeypatch):
    isocol.transform("EPSG:4326", "turkey-cp", LON, LAT)  # PROJ is asked once, to plan
    monkeypatch.delattr("pyproj.Transformer.transform")
    assert np.array_equal(
        isocol.transform("EPSG:4326", "turkey-cp", LON, LAT),
        isocol.projection("turkey-cp").forward(LON, LAT),
    )


def test_a_ballpark_shift_warns_every_time():
    for _ in range(2):
        with pytest.warns(isocol.AccuracyWarning, match="ballpark"):
            assert (
                isocol.Transformation("+proj=longlat +ellps=bessel", "turkey-cp").accuracy is None
            )


@pytest.mark.filterwarnings("ignore:Some points lie outside")
def test_the_shift_has_no_step_at_the_edge_of_its_area():
    lat = np.linspace(39, 45, 50)
    assert abs(np.diff(isocol.transform("ED50", "TUREF", 33, lat)[1] - lat)).max() < 1e-5


def test_a_world_maps_sphere_needs_no_shift():
    assert isocol.transform("EPSG:4326", "ginzburg6", 33.0, 39.0) == isocol.projection(
        "ginzburg6"
    ).forward(33.0, 39.0)
    assert np.isnan(isocol.transform("EPSG:4326", "EPSG:5252", 33, 91)).all()
