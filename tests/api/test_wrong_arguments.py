"""A wrong kind of argument to a design, a comparison or a picture gets an IsocolError."""

import inspect

import numpy as np
import pytest
from matplotlib import pyplot

import isocol
import isocol.plot
from isocol.plot import corridor, isocols, panels, save, side_by_side, world

BOX, LINE = (32, 39, 33, 40), [(32, 39), (33, 39.5), (34, 39.6)]
GRID = isocol.Grid.geographic(BOX, 0.5)
CALLS = {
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
SELDOM_RIGHT = [None, "text", -1e9, [], np.array([-1.0, 2.0])]
CASES = [(call, name) for call in CALLS for name in inspect.signature(call).parameters]


def outcome(call, arguments):
    try:
        call(**arguments)
    except isocol.IsocolError:
        return "refused"
    except Exception as error:
        return repr(error)
    return "passed"


def test_every_picture_is_tried():
    assert {getattr(isocol.plot, name) for name in isocol.plot.__all__} <= CALLS.keys()


@pytest.mark.slow
@pytest.mark.parametrize(("call", "name"), CASES, ids=lambda each: getattr(each, "__name__", each))
def test_a_wrong_kind_is_refused(call, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = CALLS[call] | ({"axes": pyplot.subplots(figsize=(1, 1))[1]} if call is save else {})
    default = inspect.signature(call).parameters[name].default
    faults = []
    for k, value in enumerate(NEVER_RIGHT + SELDOM_RIGHT):
        if value is not default:
            found = outcome(call, given | {name: value})
            if found != "refused" and (found != "passed" or k < len(NEVER_RIGHT)):
                faults.append(f"{value!r:.24}: {found}")
    pyplot.close("all")
    assert not faults, "\n".join(faults)
