"""What a user's type checker and editor see."""

import re

import pytest
from mypy import api

from tests.support import ROOT

PROGRAM = """
from typing import assert_type
import numpy as np, pyproj, xarray as xr
from numpy.typing import NDArray
import isocol, isocol.compat

Array = NDArray[np.float64]
p = isocol.projection("turkey-cp")
labelled = xr.DataArray([33.0])
assert_type(p.forward(33.0, 39), tuple[float, float])
assert_type(p.inverse([0.0], np.zeros(1), errcheck=True), tuple[Array, Array])
assert_type(p.forward(labelled, 39.0), tuple[xr.DataArray, xr.DataArray])
assert_type(p.factors(33.0, labelled).scale, xr.DataArray)
assert_type(p.reduce([0], [0], [1], [1]).arc_to_chord, Array)
assert_type(isocol.transform(4326, p, 33.0, 39.0, operation=1133), tuple[float, float])
assert_type(p.domain, tuple[float, float, float, float])
assert_type(p.to_crs(), pyproj.CRS)
cone = isocol.LambertConic(standard_parallels=39, datum="TUREF")
assert_type(cone.standard_parallels, tuple[float, ...])
assert_type(cone.origin_latitude, float)
assert_type(isocol.reproject(labelled, p, bands=[1]), xr.DataArray)
assert_type(isocol.reproject([xr.Dataset()], 4326, (0.1, 0.2)), xr.Dataset)
assert_type(isocol.reproject("dem.tif", like=labelled), xr.DataArray | xr.Dataset)
way = isocol.compat.Transformer.from_crs(4326, 3857)
assert_type(way, isocol.compat.Transformer)
x, y, z = way.transform(39.0, 33.0, 0.0)
isocol.projektion  # type: ignore[attr-defined]
"""


@pytest.mark.slow
def test_the_kind_that_goes_in_comes_out(monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    (tmp_path / "program.py").write_text(PROGRAM)
    report, errors, status = api.run([str(tmp_path / "program.py")])
    assert status == 0, report + errors


def test_any_is_rare():
    files = [*(ROOT / "engine").rglob("*.py"), *(ROOT / "kernels").rglob("*.py")]
    source = "".join(file.read_text("utf-8") for file in files)
    assert len(re.findall(r"\bAny\b", source)) < source.count("\n") / 100
