"""Programs and files made with a release keep working."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import isocol
from tests import interface
from tests.support import DATA, ROOT, close

RELEASED = json.loads((DATA / "released-interface.json").read_text())
FIRST, SECOND = DATA / "format-1", DATA / "format-1" / "fe4366f"
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(old, new):
    """The ways in which a call that suited the old parameters could fail or change."""
    found, by_name = [], {name: (k, kind, default) for k, (name, kind, default) in enumerate(new)}
    for k, (name, kind, default) in enumerate(old):
        place, new_kind, new_default = by_name.get(name, (None, None, None))
        if place is None:
            found.append(f"{name} is gone")
        elif kind in POSITIONAL and (place, new_kind) != (k, kind):
            found.append(f"{name} has moved")
        elif default not in ("required", new_default):
            found.append(f"{name} has another default")
    added = [row for row in new if row[0] not in {name for name, _, _ in old}]
    return found + [
        f"{name} is new and required"
        for name, kind, default in added
        if default == "required" and not kind.startswith("VAR")
    ]


def test_the_check_notices_each_kind_of_break():
    a, b = ["a", POSITIONAL[1], "required"], ["b", POSITIONAL[1], "1"]
    assert breaks([a, b], [a, b, ["c", "KEYWORD_ONLY", "None"]]) == []
    for new in [a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY", "required"]]:
        assert breaks([a, b], new)


def test_released_calls_keep_their_parameters():
    today = interface.calls()
    for name, old in RELEASED.items():
        if not name.startswith("isocol "):
            assert name in today
            assert old is None or not breaks(old, today[name]), name


def test_released_commands_keep_their_flags():
    today = interface.flags()
    for name, (count, is_flag, required, default) in (
        item for item in RELEASED.items() if item[0].startswith("isocol ")
    ):
        _, command, flag = name.split()
        now = today[command][flag]
        assert now[:2] == [count, is_flag], name
        assert required or now[2:] == [False, default], name
    for command, known in today.items():
        if any(name.startswith(f"isocol {command} ") for name in RELEASED):
            assert all(f"isocol {command} {k}" in RELEASED for k, v in known.items() if v[2])


@pytest.fixture(scope="module", params=[FIRST, SECOND], ids=["9d6e99c", "fe4366f"])
def pickled(request):
    """Objects and what they gave, pickled by a release."""
    return pickle.loads((request.param / "objects.pickle").read_bytes())


@pytest.mark.slow
def test_pickled_projections_keep_their_coordinates(pickled):
    for p, point, expected in pickled["projections"]:
        close(p.forward(*point), expected, 1e-5)
        assert pickle.loads(pickle.dumps(p)) == p


@pytest.mark.filterwarnings("ignore:Some points lie outside")
def test_pickled_transformations_keep_their_coordinates(pickled):
    for transformation, point, expected in pickled["transformations"]:
        np.testing.assert_allclose(transformation(*point), expected, rtol=1e-11)


def test_pickled_grids_and_results_open(pickled):
    assert pickled["grids"] == [
        isocol.Grid.geographic((26, 35.5, 45, 42.5), 0.5, "ED50"),
        isocol.Grid.projected("turkey-cp", 50_000),
    ]
    assert pickled["ellipsoid"] == isocol.Ellipsoid(6378245, 298.3)
    close(pickled["factors"].scale, isocol.projection("turkey-cp").factors(33, 39).scale, 1e-14)
    assert pickled["operation"].codes == ("EPSG:1784",)
    assert str(pickled["operation"]).endswith("good to 2 m")
    assert pickled["regression"].origin_longitude == pytest.approx(13 + 59 / 60)


def test_the_other_pickled_objects_open():
    pickled = pickle.loads((SECOND / "objects.pickle").read_bytes())
    p = isocol.projection("turkey-cp")
    close(pickled["tissot"], p.tissot(33, 39), 1e-9)
    close(pickled["line"], p.line_distortion(33, 39), 1e-6)
    transformer, point, expected = pickled["transformer"]
    close(transformer.transform(*point), expected, 1e-6)
    points = isocol.read_points(ROOT / "examples" / "points.csv", source=5255)
    assert type(pickled["points"]) is type(points)
    close(pickled["points"].x, points.x, 0)
    assert type(pickled["errors"][1]) is isocol.PointError
    assert {isocol.transform, isocol.read_points, isocol.design} <= set(pickled["calls"])


@pytest.mark.parametrize(
    ("name", "west", "south"),
    [(name, 32.5, 39) for name in ("series.tif", "series.nc", "conic.zarr")]
    + [(name, 14.5, 49.5) for name in ("krovak.tif", "krovak.nc")],
)
def test_stored_rasters_stay_in_place(name, west, south):
    """Each pixel holds its longitude plus its latitude."""
    grid = isocol.Grid.geographic((west, south, west + 1, south + 0.5), 0.25, "WGS84")
    result = isocol.reproject(SECOND / name, grid)
    close(getattr(result, "v", result), grid.x + grid.y[:, None], 1e-3)


@pytest.mark.parametrize("name", ["krovak.gpkg", "krovak.geoparquet"])
def test_stored_vector_files_stay_in_place(name, cli):
    cli("transform", SECOND / name, "--to", "EPSG:4326", "-o", "back.geojson")
    features = json.loads(Path("back.geojson").read_text())["features"]
    close(features[0]["geometry"]["coordinates"], [14.42, 50.09], 1e-6)


def test_a_saved_design_keeps_its_coordinates():
    p = isocol.projection(SECOND / "route.json")
    close(p.forward(14, 52), (601144.5595198353, 229671.05685935382), 1e-6)
