"""A shift that the user gives as a PROJ pipeline.

PROJ runs any steps on any numbers, so those that would misread degrees are refused.
"""

import numpy as np

from ..crs.running import run_pyproj
from ..errors import IsocolError
from ..geodesy.angles import nearest_turn
from .candidates import Area, Candidate, Operation
from .ends import End
from .steps import Step, parse

_GEOCENTRIC = ("helmert", "molobadekas")
_FARTHEST = 5  # degrees: far more than any two datums differ by
HELMERT_FORM = (
    "+proj=pipeline +step +proj=cart +ellps=SOURCE +step +proj=helmert … "
    "+step +inv +proj=cart +ellps=TARGET"
)


def _puts_latitude_first(outer: Step, inner: Step) -> bool:
    is_swap = outer.name == "axisswap" and outer.options.get("order") in ("2,1", "2,1,3")
    return is_swap and inner.name == "unitconvert"


def _longitude_first(pipeline: str) -> str:
    """``projinfo`` prints pipelines for EPSG's order, with a swap of the axes at each end."""
    steps = parse(pipeline)
    count = len(steps)
    for outer, inner in (0, 1), (-1, -2):
        if len(steps) > 2 and _puts_latitude_first(steps[outer], steps[inner]):
            del steps[outer]
    return pipeline if len(steps) == count else f"+proj=pipeline {' '.join(map(str, steps))}"


def _refuse_metres_on_degrees(pipeline: str) -> None:
    for step in parse(pipeline):
        if step.name in _GEOCENTRIC:
            raise IsocolError(
                f"The operation's {step.name} step would add metres to degrees. Convert to "
                "geocentric coordinates before that step and back after it, with the two datums' "
                f"ellipsoids: {HELMERT_FORM}"
            )
        if step.name not in ("axisswap", "unitconvert", "push", "pop", "noop", "set"):
            return


def _refuse_maps(candidate: Candidate) -> None:
    import pyproj

    lon, lat = (
        t.ravel() for t in np.meshgrid(np.arange(-175.0, 180, 10), np.arange(-75.0, 80, 10))
    )
    x, y = candidate.source.map.forward(lon.copy(), lat.copy())
    run_pyproj(pyproj.Transformer.from_pipeline(candidate.pipeline), (x, y))
    angles = candidate.target.datum.angles
    known = np.isfinite(x + y)
    east = nearest_turn(x[known] * angles.unit + angles.meridian - lon[known])
    miss = np.hypot(east, y[known] * angles.unit - lat[known])
    if miss.size and np.median(miss) > _FARTHEST:
        raise IsocolError(
            "The operation must take longitudes and latitudes and return longitudes and "
            "latitudes, but it does not. Give only the datum shift, without the steps of the map "
            "projections."
        )


def from_pipeline(text: str, source: End, target: End) -> Candidate:
    import pyproj

    try:
        transformer = pyproj.Transformer.from_pipeline(_longitude_first(text))
    except pyproj.exceptions.ProjError as error:
        raise IsocolError(f"PROJ cannot read the operation: {error}") from None
    candidate = Candidate(
        Operation(text, None), Area(), transformer.to_proj4() or text, source, target
    )
    if not source.is_geocentric:
        _refuse_metres_on_degrees(candidate.pipeline)
    if not (source.is_geocentric or target.is_geocentric):
        _refuse_maps(candidate)
    return candidate
