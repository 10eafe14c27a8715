"""A map that depends on a datum's grid is not rated by its base alone in silence."""

import warnings
from pathlib import Path

import pytest
from matplotlib import pyplot

import isocol
import isocol.plot

BOX, LINE = (-1.9, 51.5, -0.1, 52.5), [(-0.15, 51.53), (-1.85, 52.47)]
GRID = isocol.Grid.geographic(BOX, 0.5)
BOUND = "+proj=tmerc +lat_0=52 +lon_0=-1 +ellps=GRS80 +nadgrids=snake.gsb"
CALLS = {
    "compare": lambda p: isocol.compare([p], LINE),
    "distortion": lambda p: isocol.distortion(p, GRID),
    "corridor": lambda p: isocol.plot.corridor(p, LINE),
    "isocols": lambda p: isocol.plot.isocols(p, region=BOX),
}


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(("spec", "grid"), [("EPSG:9300", "HS2TN15"), (BOUND, "snake.gsb")])
def test_each_call_warns_once(call, spec, grid):
    with pytest.warns(isocol.AccuracyWarning, match=grid):
        p = isocol.projection(spec)
    for given in spec, p:
        with pytest.warns(isocol.AccuracyWarning, match=grid) as caught:
            CALLS[call](given)
        assert len(caught) == 1
    pyplot.close("all")


@pytest.mark.slow
def test_commands_warn_and_their_files_keep_the_warning(cli):
    for command in (
        "info EPSG:9300",
        "compare EPSG:9300 --report a.html",
        "distortion EPSG:9300 --step 0.2 -o a.nc",
        "plot a.nc --field scale -o a.svg",
        "transform --to EPSG:9300 --factors",
    ):
        assert cli(*command.split(), stdin=b"lon,lat\n-1,52\n").err.count("leave out the grid") == 1
    assert "HS2TN15" in Path("a.html").read_text()
    assert b"HS2TN15" in Path("a.nc").read_bytes()
    assert "without its datum grid" in Path("a.svg").read_text()


@pytest.mark.parametrize("code", [27700, 28992, 26717, 6991])
def test_a_surveyed_datum_has_lengths_of_its_own(code):
    with warnings.catch_warnings(action="error"):
        isocol.projection(code)
