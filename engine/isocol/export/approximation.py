"""Approximate a series by an ordinary projection and an NTv2 grid, as PROJ computes them."""

import contextlib
import math
import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays.kinds import Array
from ..arrays.memory import readable_size
from ..atomic import check_target, replacing
from ..crs.reading import is_derived_projected
from ..crs.running import run_pyproj
from ..crs.writing import bound_by_grid, proj_string
from ..errors import IsocolError
from ..geodesy.angles import nearest_turn
from ..projections.base import Projection
from ..projections.geographic import Geographic
from ..regions.region import Region, make_region
from ..shifts.ntv2 import Nodes, grid_file
from ..transforms.pipeline import Pipeline
from .bases import nearest_bases
from .remainder import Remainder

if TYPE_CHECKING:
    from pyproj import CRS

_LARGEST_FILE = 100_000_000  # bytes
_LOOSEST = 100.0  # metres: no tolerance is suggested beyond it
_NO_SHIFT = 1e-10  # degrees, or 0.01 mm
_ATTEMPTS = 4


class Approximation(NamedTuple):
    """Distances are the greatest, in metres."""

    name: str
    base: Projection
    nodes: Nodes
    grid: bytes
    base_error: float  # without the grid
    error: float  # through PROJ, where the tolerance holds
    error_in_box: float  # the same, in the box around that

    def crs(self, grid: str) -> "CRS":
        return bound_by_grid(self.base.to_crs(), self.name, grid)


def _points(region: Region) -> tuple[Array, Array]:
    samples = region.samples(inside=20_000, along=4000, phase=0.5)
    return samples.lon, samples.lat


def _check_datum(series: Projection, lon: Array, lat: Array) -> None:
    """A grid leads to WGS 84, so other software would put its own choice of shift before it."""
    pipeline = Pipeline(Geographic(series.datum), "WGS84", quiet=True)
    end_lon, end_lat = pipeline(lon, lat)
    moves = np.hypot(nearest_turn(end_lon - lon), end_lat - lat)
    if not moves.max() < _NO_SHIFT:
        cause = "needs a datum shift to WGS 84"
    elif pipeline.shift is not None and pipeline.shift.is_ballpark:
        cause = "has no known relation to WGS 84"
    elif pipeline.log.has_told("grid"):
        cause = "needs a datum shift to WGS 84 wherever PROJ's grids are installed"
    else:
        return
    raise IsocolError(
        f"The exported NTv2 grid is tied to WGS 84, but {series.datum} {cause}. With --datum, put "
        "the projection on a datum that needs no shift, such as WGS84, ETRS89 or TUREF. The map "
        f"coordinates then refer to that datum. To stay on {series.datum}, use --format wkt, or "
        "design with --method standard."
    )


def _nodes_within_reason(remainder: Remainder, tolerance: float) -> Nodes | None:
    nodes = remainder.nodes_for(tolerance)
    return nodes if nodes and nodes.file_size <= _LARGEST_FILE else None


def _smallest(remainders: list[Remainder], tolerance: float) -> tuple[Remainder, Nodes] | None:
    """Of equally small grids, the one with the nearer base."""
    plans = [
        (remainder, nodes)
        for remainder in sorted(remainders, key=lambda remainder: remainder.size)
        if (nodes := _nodes_within_reason(remainder, tolerance))
    ]
    return min(plans, key=lambda plan: plan[1].file_size, default=None)


def _round_tolerance_above(metres: float) -> float:
    """The next of 1, 1.5, 2, 3, 5, 7, 10 and so on."""
    decade = 10.0 ** math.floor(math.log10(metres))
    return next(k * decade for k in (1.5, 2, 3, 5, 7, 10, 15) if k * decade > metres * 1.001)


def _too_fine(remainders: list[Remainder], name: str, tolerance: float, aim: float) -> IsocolError:
    """``aim`` is the part of a tolerance that a grid must be planned for, to be seen to keep it."""
    sizes = [nodes.file_size for r in remainders if (nodes := r.nodes_for(tolerance * aim))]
    cause = f"No grid can approximate {name} to {tolerance * 1000:g} mm"
    if sizes:
        cause = f"A grid that approximates {name} to {tolerance * 1000:g} mm would take "
        cause += f"{readable_size(min(sizes))}, and the limit is {readable_size(_LARGEST_FILE)}"
    enough = _round_tolerance_above(tolerance)
    while enough < _LOOSEST and not _smallest(remainders, enough * aim * 0.9):
        enough = _round_tolerance_above(enough)
    remedy = f"--tolerance-mm {enough * 1000:g} would work. Or" if enough < _LOOSEST else "Instead"
    return IsocolError(
        f"{cause}. {remedy} give --region, so that the tolerance applies only where you need it."
    )


class _GridInProj:
    """A grid in PROJ's hands."""

    def __init__(self, remainder: Remainder, grid: Path) -> None:
        import pyproj

        self._series = remainder.series
        crs = bound_by_grid(remainder.base.to_crs(), "trial", str(grid))
        self._transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)

    def errors(self, lon: Array, lat: Array) -> Array:
        """In metres, the worse of the two directions. NaN where either fails."""
        east, north = self._series.forward(lon, lat)
        x, y = nearest_turn(lon), lat.copy()
        run_pyproj(self._transformer, (x, y))
        there = np.hypot(x - east, y - north)
        x, y = east.copy(), north.copy()
        run_pyproj(self._transformer, (x, y), inverse=True)
        x, y = self._series.forward(x, y)
        # At the domain's edge, a point may come back just beyond it.
        back = np.nan_to_num(np.hypot(x - east, y - north))
        return np.maximum(there, back) * self._series.unit


def _tried(remainder: Remainder, nodes: Nodes, lon: Array, lat: Array) -> Approximation:
    series = remainder.series
    grid = grid_file(nodes, remainder.at_nodes(nodes), series.ellipsoid)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "trial.gsb")
        path.write_bytes(grid)
        trial = _GridInProj(remainder, path)
        between = np.fmax.reduce(trial.errors(*remainder.hardest_points(nodes)), initial=0)
        error = float(np.maximum(trial.errors(lon, lat).max(), between))
        box = lon.min(), lat.min(), lon.max(), lat.max()
        in_box = trial.errors(*_points(make_region(box)))
    if math.isnan(error):
        raise IsocolError(
            f"{series.name} differs too much from every ordinary projection, so PROJ cannot apply "
            "the grid that it would need. Give a smaller --region, or use --format wkt."
        )
    error_in_box = float(np.fmax.reduce(in_box, initial=error))
    name = f"{series.name} stand-in"
    return Approximation(name, remainder.base, nodes, grid, remainder.size, error, error_in_box)


def _remainders(series: Projection, lon: Array, lat: Array) -> list[Remainder]:
    remainders = []
    for base in nearest_bases(series, lon, lat):
        with contextlib.suppress(IsocolError):
            remainders.append(Remainder(series, base, lon, lat))
    return remainders


def check_projection(p: Projection) -> None:
    if not is_derived_projected(p.to_crs()):
        raise IsocolError(
            f"{p.name} is an ordinary projection, and needs no NTv2 approximation. "
            "Use --format wkt, proj or esri."
        )


def make_approximation(series: Projection, tolerance: float, region: Region) -> Approximation:
    """``tolerance`` is in metres, and holds over the region."""
    lon, lat = _points(region)
    if np.isnan(series.forward(lon, lat)).any():
        raise IsocolError(
            f"The region reaches beyond the domain of {series.name}, {series.domain}. "
            "Give a smaller --region."
        )
    _check_datum(series, lon, lat)
    remainders = _remainders(series, lon, lat)
    aim = 1.0
    for _ in range(_ATTEMPTS):
        if (plan := _smallest(remainders, tolerance * aim)) is None:
            raise _too_fine(remainders, series.name, tolerance, aim)
        approximation = _tried(*plan, lon, lat)
        if approximation.error <= tolerance:
            return approximation
        aim *= 0.9 * tolerance / approximation.error
    raise IsocolError(
        f"With the grid, PROJ still differs from {series.name} by "
        f"{approximation.error * 1000:.2g} mm. Give a larger --tolerance-mm, or a smaller "
        "--region."
    )


def companions(grid: Path) -> tuple[Path, Path]:
    return grid.with_suffix(".proj"), grid.with_suffix(".wkt")


def check_targets(grid: Path, overwrite: bool) -> None:
    if not re.fullmatch(r"\w[\w.-]*\.gsb", grid.name, re.IGNORECASE):
        raise IsocolError(
            f"{grid.name!r} cannot name a grid in a PROJ string. Use letters, digits, dots, "
            "hyphens and underscores, and end it with .gsb."
        )
    for path in grid, *companions(grid):
        check_target(path, overwrite)


def write_approximation(approximation: Approximation, grid: Path, overwrite: bool) -> None:
    """The grid, and beside it a PROJ string and WKT that name it."""
    check_targets(grid, overwrite)
    crs = approximation.crs(grid.name)
    with replacing(grid, overwrite, len(approximation.grid)) as temporary:
        temporary.write_bytes(approximation.grid)
        texts = proj_string(crs), crs.to_wkt(pretty=True)
        for path, text in zip(companions(temporary), texts, strict=True):
            path.write_text(text + "\n", encoding="utf-8")
