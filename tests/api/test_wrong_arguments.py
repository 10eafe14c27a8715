"""A wrong kind of argument to any public call gets an IsocolError."""

import inspect
import warnings

import numpy as np
import pytest
import shapely
from matplotlib import pyplot

import isocol
import isocol.plot
from isocol.plot import corridor, isocols, panels, save, side_by_side, world
from tests.support import ROOT, raster

BOX, LINE = (32, 39, 33, 40), [(32, 39), (33, 39.5), (34, 39.6)]
GRID = isocol.Grid.geographic(BOX, 0.5)
MAP, WAY = isocol.projection("turkey-cp"), isocol.Transformation(4230, 4326)
ZONES = isocol.zone_system([5254, 5255])
PLACE, PARALLELS = {"lon": 33, "lat": 39}, {"standard_parallels": (37, 41)}
ORIGIN = {"origin_longitude": 33, "origin_latitude": 39}
LAT = np.arange(0, 91, 10.0)
TABLE = {"lat": LAT, "y_central": LAT / 60, "x_outer": 3 - (LAT / 70) ** 2, "y_outer": LAT / 50}
CALLS = {
    isocol.Composite: ORIGIN | {"gauss_kruger_weight": 0.5},
    isocol.ConformalSeries: ORIGIN | {"coefficients": [5e6, 1e5]},
    isocol.DoubleProjection: PARALLELS,
    isocol.Ellipsoid: {"semimajor_axis": 6378137, "inverse_flattening": 298},
    isocol.GaussKruger: ORIGIN,
    isocol.Grid.geographic: {"bounds": BOX, "step": 0.5},
    isocol.Grid.projected: {"projection": MAP, "resolution": 1e4},
    isocol.LambertConic: PARALLELS,
    isocol.LambertConic.choose_parallels: {"south": 36, "north": 42},
    isocol.Mercator: {},
    isocol.ObliqueMercator: ORIGIN | {"azimuth": 30},
    isocol.Polyconic: {"y_central": {1: 1}, "x_outer": {0: 2.6, 2: -0.6}, "y_outer": {1: 1.3}},
    isocol.Polyconic.from_table: TABLE,
    isocol.Roussilhe: ORIGIN,
    isocol.Stereographic: ORIGIN,
    isocol.TransverseMercator: {},
    isocol.Transformation: {"source": 4230, "target": 4326},
    WAY.__call__: {"x": 33, "y": 39},
    WAY.operation_at: {"x": 33, "y": 39},
    MAP.factors: PLACE,
    MAP.forward: PLACE,
    MAP.inverse: {"easting": 0, "northing": 0},
    MAP.line_distortion: PLACE,
    MAP.reduce: {"e1": 0, "n1": 0, "e2": 100, "n2": 100},
    MAP.save: {"path": "saved.json", "overwrite": True},
    MAP.tissot: PLACE,
    isocol.ZoneSystem: {"zones": ZONES.zones},
    ZONES.forward: PLACE,
    ZONES.zone_at: PLACE,
    isocol.zone_system: {"source": [5254, 5255]},
    isocol.design_zones: {"units": shapely.box(32, 39, 32.1, 39.1)},
    isocol.projection: {"spec": "turkey-cp"},
    isocol.read_points: {"path": ROOT / "examples" / "points.csv", "source": 5255},
    isocol.reproject: {"data": raster(np.ones((4, 4)), BOX), "target": MAP},
    isocol.to_crs: {"data": shapely.Point(33, 39), "target": MAP, "source": 5252},
    isocol.transform: {"source": 4230, "target": 4326, "x": 33, "y": 39},
    isocol.design: {"geometry": BOX, "degree": 2},
    isocol.compare: {"projections": "turkey-cp", "region": BOX},
    isocol.regression: {"geometry": LINE},
    isocol.distortion: {"projection": "turkey-cp", "grid": GRID},
    corridor: {"projections": "turkey-cp", "route": LINE},
    isocols: {"source": "turkey-cp"},
    panels: {"source": "turkey-cp"},
    side_by_side: {"sources": ["turkey-cp"]},
    world: {"projection": "ginzburg6"},
    save: {"path": "picture.png"},
}
NEVER_RIGHT = [object(), len, b"bytes", 1j, {"a": 1}, [object()], [[1], [2, 3]], np.ones((2, 2, 2))]
# Each is right for some parameters, so it may also pass.
SELDOM_RIGHT = [None, "text", -1e9, [], np.array([-1.0, 2.0]), np.array(-2), np.eye(2)]
COORDINATES = {
    *"xyz",
    "lon",
    "lat",
    "easting",
    "northing",
    "azimuth",
    "length",
    "e1",
    "n1",
    "e2",
    "n2",
}
CASES = [
    (call, name)
    for call in CALLS
    for name, parameter in inspect.signature(call).parameters.items()
    if parameter.kind != parameter.VAR_KEYWORD
]


def outcome(call, arguments):
    try:
        with warnings.catch_warnings(action="ignore", category=isocol.AccuracyWarning):
            call(**arguments)
    except isocol.IsocolError:
        return "refused"
    except Exception as error:
        return repr(error)
    return "passed"


def test_every_call_is_tried():
    untried = {name for name in isocol.__all__ if getattr(isocol, name) not in CALLS}
    assert {name for name in untried if not name.endswith(("Error", "Warning"))} == {
        "Grid",  # by its two factories
        "Projection",  # by its methods
    }
    assert {getattr(isocol.plot, name) for name in isocol.plot.__all__} <= CALLS.keys()


@pytest.mark.slow
@pytest.mark.parametrize(("call", "name"), CASES, ids=lambda each: getattr(each, "__name__", each))
def test_a_wrong_kind_is_refused(call, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = CALLS[call] | ({"axes": pyplot.subplots(figsize=(1, 1))[1]} if call is save else {})
    default = inspect.signature(call).parameters[name].default
    # Anything can be written as a name, and an array of any shape can be coordinates.
    never_right = 0 if name == "name" else len(NEVER_RIGHT) - (name in COORDINATES)
    faults = []
    for k, value in enumerate(NEVER_RIGHT + SELDOM_RIGHT):
        if value is not default:
            found = outcome(call, given | {name: value})
            if found != "refused" and (found != "passed" or k < never_right):
                faults.append(f"{value!r:.24}: {found}")
    pyplot.close("all")
    assert not faults, "\n".join(faults)
