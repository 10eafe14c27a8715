"""The rules of docs/architecture.md that no linter holds."""

import ast
import collections
import warnings

import numpy as np
import pytest
import xarray as xr

import isocol
from tests.support import ROOT

SOURCES = sorted((ROOT / "engine").rglob("*.py"))


def defined_types(source):
    for node in ast.parse(source.read_text("utf-8")).body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.AnnAssign) and ast.unparse(node.annotation) == "TypeAlias":
            yield node.target.id


@pytest.mark.slow
def test_a_class_name_means_one_thing():
    counts = collections.Counter(n.lstrip("_") for file in SOURCES for n in defined_types(file))
    assert [name for name, count in counts.items() if count > 1] == []


def test_every_warning_goes_through_the_one_function():
    assert [file.name for file in SOURCES if "warnings.warn(" in file.read_text("utf-8")] == []


def far_away_on_a_thread():
    lon, lat = np.full(1 << 21, 33.0), np.full(1 << 21, 39.0)
    lat[1 << 18 : 1 << 19] = -39  # the second part, which the pool's thread takes
    isocol.transform(4230, 5252, lon, lat)


@pytest.mark.parametrize(
    "call",
    [
        lambda: isocol.transform(4230, 5252, 0.0, 0.0),
        lambda: isocol.transform(4230, 5252, xr.DataArray([0.0]), 0.0),
        lambda: isocol.Transformation("+proj=longlat +ellps=intl", 4326),
        lambda: isocol.compare("turkey-cp", (10, 36, 45, 42)),
        far_away_on_a_thread,
    ],
)
def test_warnings_point_at_the_users_line(call, monkeypatch):
    monkeypatch.setenv("ISOCOL_THREADS", "2")
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    assert {warning.filename for warning in caught} == {__file__}
