"""From a PROJ pipeline's datum steps to flat operations on the kernels.

The numbers are the pipeline's, not EPSG's, so that its conventions come with them. Every operation
takes and gives degrees from Greenwich.
"""

import contextlib
import functools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from isocol_kernels import helmert, shift_grid
from isocol_kernels.compiler import compiled, pack

from ..arrays.kinds import Array, Flat
from ..geodesy.constants import has_kernels, in_sine_squared
from ..geodesy.datum import as_datum
from ..geodesy.ellipsoid import Ellipsoid, Geometry
from .grids import NULL_GRID, read_grid
from .subgrid import NotModelled, Subgrid

_ARCSECOND = math.radians(1 / 3600)
_SEVEN = ("x", "y", "z", "rx", "ry", "rz", "s")
_OPTIONS = {
    "cart": {"ellps", "a", "b", "rf", "R"},
    "helmert": {*_SEVEN, *(f"d{name}" for name in _SEVEN), "t_epoch", "convention", "exact"},
    "molobadekas": {*_SEVEN, "px", "py", "pz", "convention", "exact"},
    "geogoffset": {"dlon", "dlat", "dh"},
    "longlat": {"pm", "ellps", "a", "b", "rf"},  # a turn of the longitudes
    "hgridshift": {"grids"},
    "gridshift": {"grids", "interpolation", "no_z_transform"},
    "push": {"v_3"},
    "pop": {"v_3"},
}


class Step(NamedTuple):
    name: str
    inverse: bool
    options: dict[str, str]
    text: str  # without its direction

    def number(self, name: str) -> float:
        try:
            return float(self.options.get(name, 0))
        except ValueError:
            raise NotModelled from None

    def __str__(self) -> str:
        return f"+step {'+inv ' * self.inverse}{self.text}"


def parse(pipeline: str) -> list[Step]:
    groups: list[list[str]] = [[]]
    for word in re.findall(r'(?:[^\s"]|"[^"]*")+', pipeline):
        if word.lstrip("+") == "step":
            groups.append([])
        else:
            groups[-1].append(word.lstrip("+"))
    # Options before the first step hold for every step.
    shared = [word for word in groups.pop(0) if word != "proj=pipeline"]
    steps = []
    for words in [group + shared for group in groups] or [shared]:
        kept = [word for word in words if word != "inv"]
        options = {
            key: value.strip('"') for key, _, value in (w.partition("=") for w in kept[::-1])
        }
        text = " ".join(f"+{word}" for word in kept)
        steps.append(Step(options.pop("proj", ""), "inv" in words, options, text))
    return steps


def reversed_steps(steps: Sequence[Step]) -> list[Step]:
    return [step._replace(inverse=not step.inverse) for step in reversed(steps)]


def _ellipsoid(step: Step) -> Ellipsoid:
    if step.options.keys() == {"ellps"}:
        return as_datum(step.options["ellps"]).ellipsoid
    if "ellps" in step.options or not step.options:
        raise NotModelled
    a = step.number("R") or step.number("a")
    b = step.number("b") or a
    return Ellipsoid(a, step.number("rf") or (a / (a - b) if a != b else 0))


def _rotation(angles: Array, exact: bool) -> Array:
    """In the coordinate frame convention."""
    rx, ry, rz = angles
    if not exact:
        return np.array([[1, rz, -ry], [-rz, 1, rx], [ry, -rx, 1]])
    (sx, sy, sz), (cx, cy, cz) = np.sin(angles), np.cos(angles)
    about_x = np.array([[1, 0, 0], [0, cx, sx], [0, -sx, cx]])
    about_y = np.array([[cy, 0, -sy], [0, 1, 0], [sy, 0, cy]])
    about_z = np.array([[cz, sz, 0], [-sz, cz, 0], [0, 0, 1]])
    return about_z @ about_y @ about_x


def _affine(step: Step, epoch: float | None) -> Array:
    """A Helmert or Molodensky–Badekas step as a 4 × 4 matrix."""
    years = 0 if epoch is None else epoch - step.number("t_epoch")
    values = np.array([step.number(name) + years * step.number(f"d{name}") for name in _SEVEN])
    translation, angles, scale = values[:3], values[3:6] * _ARCSECOND, 1 + values[6] * 1e-6
    rotation = _rotation(angles, "exact" in step.options)
    if step.options.get("convention") == "position_vector":
        rotation = rotation.T
    pivot = np.array([step.number(name) for name in ("px", "py", "pz")])
    start, end = pivot, pivot + translation
    matrix = np.eye(4)
    if step.inverse:  # PROJ transposes, though a small-angle matrix is not quite orthogonal
        matrix[:3, :3] = rotation.T / scale
        start, end = end, start
    else:
        matrix[:3, :3] = rotation * scale
    matrix[:3, 3] = end - matrix[:3, :3] @ start
    return matrix


def _geocentric(first: Step, rest: Iterator[Step], epoch: float | None) -> Flat:
    """From a ``cart`` step to its inverse, which it takes from ``rest``."""
    matrix = np.eye(4)
    while (step := next(rest, first)).name in ("helmert", "molobadekas"):
        matrix = _affine(step, epoch) @ matrix
    if first.inverse or step.name != "cart" or not step.inverse:
        raise NotModelled
    shapes = _ellipsoid(first), _ellipsoid(step)
    if not all(map(has_kernels, shapes)):
        raise NotModelled
    old, new = map(Geometry, shapes)
    constants = pack(
        helmert.LAYOUT,
        normal=in_sine_squared(lambda s: (1 - old.e2 * s * s) ** -0.5, old.a),
        translation=matrix[:3, 3],
        matrix=matrix[:3, :3] - np.eye(3),
        polar_ratio=1 - old.e2,
        axis_ratio=1 - new.f,
        e2_a=new.e2 * new.a,
        ep2_b=new.ep2 * new.a * (1 - new.f),
    )
    return functools.partial(compiled(helmert.geocentric), constants)


def _find_grid(name: str) -> Path | None:
    """Where PROJ finds a grid, which may be under its older name. None if it does not."""
    import pyproj

    try:
        (grid,) = pyproj.crs.CoordinateOperation.from_string(
            f'+proj=hgridshift +grids="{name}"'
        ).grids
    except pyproj.exceptions.CRSError:
        return None
    if not Path(grid.full_name).is_file():  # PROJ reads it from the network
        raise NotModelled
    return Path(grid.full_name)


def subgrids_of(step: Step) -> list[Subgrid]:
    """Those of a step's files, in the order in which they serve. An @ marks an optional file."""
    subgrids = []
    for name in step.options.get("grids", "").split(","):
        if name.lstrip("@") == "null":
            subgrids.append(NULL_GRID)
        elif path := _find_grid(name.lstrip("@")):
            subgrids += read_grid(path)
        elif not name.startswith("@"):
            raise NotModelled
    return subgrids


def absent_grids(pipeline: str) -> list[str]:
    """The optional grids of the steps that have no other, and so move nothing."""
    absent = []
    for step in parse(pipeline):
        listed = step.options.get("grids", "").split(",")
        names = [name for name in listed if name.lstrip("@") != "null"]
        with contextlib.suppress(NotModelled):
            if all(name.startswith("@") and not _find_grid(name[1:]) for name in names):
                absent += [name[1:] for name in names]
    return absent


def _table_row(subgrid: Subgrid, start: int) -> list[float]:
    west, south, east, north = subgrid.bounds
    last_row, last_column = np.subtract(subgrid.offsets.shape[:2], 1)
    middle = (west + east) / 2, (south + north) / 2
    density = last_column / (east - west), last_row / (north - south)
    return [*middle, *density, last_column, last_row, start]


def _by_grid(step: Step) -> Flat:
    subgrids = subgrids_of(step)
    methods = {"bilinear"}
    if step.name == "gridshift":
        methods = {step.options.get("interpolation", grid.interpolation) for grid in subgrids}
    least = min((min(grid.offsets.shape[:2]) for grid in subgrids), default=0)
    starts = np.cumsum([0] + [grid.offsets.size // 2 for grid in subgrids])
    if least < 2:
        raise NotModelled
    table = np.ravel([_table_row(*pair) for pair in zip(subgrids, starts, strict=False)])
    nodes = np.concatenate([grid.offsets.ravel() for grid in subgrids], dtype=np.float32)
    if methods == {"bilinear"}:
        loop = shift_grid.bilinear_back if step.inverse else shift_grid.bilinear
        return functools.partial(compiled(loop), table, nodes)
    if methods == {"biquadratic"} and least > 2:
        sign = -1.0 if step.inverse else 1.0
        return functools.partial(compiled(shift_grid.biquadratic), table, nodes, sign)
    raise NotModelled


def _by_offset(step: Step) -> Flat:
    gain = (-1 if step.inverse else 1) / 3600
    east = (step.number("dlon") - 3600 * step.number("pm")) * gain
    north = step.number("dlat") * gain
    return functools.partial(compiled(helmert.offset), east, north)


def on_kernels(steps: Sequence[Step], epoch: float | None) -> list[Flat]:
    """The operations of datum steps, or ``NotModelled``."""
    if any(
        step.name not in _OPTIONS or step.options.keys() - _OPTIONS[step.name] for step in steps
    ):
        raise NotModelled
    operations = []
    raised = False  # whether the points have left the ellipsoid, which the kernels do not follow
    saved: list[bool] = []
    rest = iter(steps)
    for step in rest:
        if step.name in ("push", "pop"):
            if (step.name == "push") != step.inverse:
                saved.append(raised)
            elif saved:
                raised = saved.pop()
        elif step.name == "cart" and not raised:
            operations.append(_geocentric(step, rest, epoch))
            raised = True
        elif step.name in ("geogoffset", "longlat"):
            operations.append(_by_offset(step))
            raised |= step.number("dh") != 0
        elif step.name in ("hgridshift", "gridshift"):
            operations.append(_by_grid(step))
        else:
            raise NotModelled
    return operations
