"""WRF's files (geo_em, met_em, wrfinput, wrfout), restated as CF would have them."""

import re
from collections.abc import Sequence
from typing import cast

import numpy as np

from ...arrays.dispatch import is_lazy
from ...arrays.kinds import Pair, Pixels
from ...errors import AccuracyWarning, IsocolError, warn
from ...grids.cf.attributes import LIMITS, MARKERS, PACKING, packing, without
from ...projections.geographic import System
from ...projections.lookup import CRSLike
from ..views import Key, Sliceable, View, converted
from . import wrf_map
from .axes import coordinate_of
from .contents import Contents, Stored
from .validity import screened, unpack
from .wrf_map import COLUMNS, ROWS, Spaced, size_of

_STAGGERED = {f"{dim}_stag": dim for dim in (ROWS, COLUMNS)}
_CELLS = {ROWS: ROWS, COLUMNS: COLUMNS, **_STAGGERED}
# These describe the model's grid, and would be false on another.
_OF_THE_GRID = r"[XC](LAT|LONG)(_[MUVC])?|MAPFAC_.*|MF_VX_INV|(SIN|COS)ALPHA(_[UV])?|AREA2D|DX2D"


class _Destaggered(View):
    """The mean of the two faces of each cell."""

    def __init__(self, faces: Sliceable, axis: int, cells: range) -> None:
        shape = list(faces.shape)
        shape[axis] = len(cells)
        super().__init__(shape, faces.dtype)
        self.faces = faces
        self.axis = axis
        self.cells = cells

    def read(self, key: Key) -> Pixels:
        cells, cuts = self.cells[cast(slice, key[self.axis])], list(key)
        cuts[self.axis] = slice(cells.start, cells.stop + 1)
        faces = np.asarray(self.faces[tuple(cuts)])
        return _means(faces, self.axis, range(0, cells.stop - cells.start, cells.step))


def _means(faces: Pixels, axis: int, cells: range) -> Pixels:
    before, after = (
        faces[(slice(None),) * axis + (slice(cells.start + k, cells.stop + k, cells.step),)]
        for k in (0, 1)
    )
    return (before + after) / 2


def _true_values(stored: Stored, owner: str) -> Sliceable:
    """As floats, with NaN for what is missing."""
    data, nodata = screened(stored.data, stored.attrs, stored.encoding, stored.is_netcdf, owner)
    return converted(data, _Unpacker(stored, nodata, owner), np.result_type(data.dtype, "f4"))


class _Unpacker:
    def __init__(self, stored: Stored, nodata: np.generic | None, owner: str) -> None:
        self.packed = packing(stored.attrs, owner)
        self.nodata = nodata

    def __call__(self, values: Pixels, key: Key) -> Pixels:
        true = unpack(self.packed, self.nodata, values, key)
        return true.astype(np.result_type(values.dtype, "f4"))


def _plane(stored: Stored) -> Pair[str] | None:
    rows, columns = ([d for d in stored.dims if _CELLS.get(d) == cell] for cell in (ROWS, COLUMNS))
    return (rows[0], columns[0]) if rows and columns else None


def _first_face(
    contents: Contents, system: System, plane: Pair[str], dim: str, cells: Spaced
) -> int:
    """The index of the face before the first cell. In xarray, the two dims are cut apart."""
    count, faces = size_of(contents, _STAGGERED[dim]), size_of(contents, dim)
    measured = wrf_map.measured_axes(contents, system, plane)
    if measured is None and faces == count + 1:
        return 0
    if measured is not None:
        first, step = measured[plane.index(dim)]
        index = (cells.first - first) / step - 0.5
        is_aligned = step == cells.step and abs(index - round(index)) < 0.25
        if is_aligned and 0 <= round(index) < faces - count:
            return round(index)
    raise IsocolError(
        f"The dim {dim} of {contents.name} does not lie on both sides of each cell of "
        f"{_STAGGERED[dim]}. Cut both dims at the same place, and keep one point more in {dim}. "
        "Or choose the variables of one grid with variables= (--variables)."
    )


def _on_cells(stored: Stored, firsts: dict[str, int], contents: Contents, name: str) -> Stored:
    data = _true_values(stored, f"{name} in {contents.name}")
    for dim, first in firsts.items():
        axis, cells = stored.dims.index(dim), range(first, first + size_of(contents, _CELLS[dim]))
        if is_lazy(data):
            data = _means(cast(Pixels, data), axis, cells)
        else:
            data = _Destaggered(data, axis, cells)
    dims = tuple(_CELLS.get(dim, dim) for dim in stored.dims)
    attrs = without(stored.attrs, (*MARKERS, *LIMITS, *PACKING, "_Unsigned"))
    return Stored(dims, data, attrs, {}, is_netcdf=False)


def _gridded(contents: Contents, wanted: Sequence[str] | None) -> dict[str, Pair[str]]:
    """The variables to warp, and their planes. A file of nothing but its grid gives that."""
    planes = {name: plane for name, v in contents.variables.items() if (plane := _plane(v))}
    if wanted is not None:
        chosen = {name: planes[name] for name in wanted if name in planes}
        return chosen if len(chosen) == len(set(wanted)) and chosen else planes
    fields = {name: p for name, p in planes.items() if not re.fullmatch(_OF_THE_GRID, name)}
    return fields or planes


def _off_the_grid(contents: Contents, is_chosen: bool) -> dict[str, Stored]:
    def has(stored: Stored, word: str) -> bool:
        return any(word in dim for dim in stored.dims)

    finer = [name for name, stored in contents.variables.items() if has(stored, "_subgrid")]
    if finer and not is_chosen:
        warn(
            f"The variables on the fire model's finer grid of {contents.name}, such as {finer[0]}, "
            "are left out. To end this warning, name the variables that you want with variables= "
            "(--variables).",
            AccuracyWarning,
        )
    variables = contents.variables.items()
    return {name: v for name, v in variables if not (has(v, ROWS) or has(v, COLUMNS))}


def _axis(dim: str, letter: str, axis: Spaced, size: int) -> Stored:
    values = axis.first + axis.step * np.arange(size)
    return Stored((dim,), values, {"axis": letter}, {}, is_netcdf=False)


def is_wrf(contents: Contents) -> bool:
    """Not once another program has given it axes of its own."""
    plane = next(filter(None, map(_plane, contents.variables.values())), None)
    if "MAP_PROJ" not in contents.attrs or plane is None:
        return False
    return not all(coordinate_of(contents, dim) for dim in plane)


def restated(
    contents: Contents, source: CRSLike | None, wanted: Sequence[str] | None
) -> tuple[Contents, System]:
    """With axes, and with the variables on one grid: their own if they share it, or the cells'."""
    system, planes = wrf_map.system_of(contents, source), _gridded(contents, wanted)
    distinct = dict.fromkeys(planes.values())
    plane = next(iter(distinct)) if len(distinct) == 1 else (ROWS, COLUMNS)
    axes = wrf_map.measured_axes(contents, system, plane)
    axes = axes or wrf_map.stated_axes(contents, system, plane)
    firsts = {
        own: {
            dim: _first_face(contents, system, own, dim, axis)
            for dim, axis in zip(own, axes, strict=True)
            if dim not in plane
        }
        for own in distinct
    }
    variables = _off_the_grid(contents, wanted is not None)
    for name, own in planes.items():
        stored = contents.variables[name]
        stored = _on_cells(stored, firsts[own], contents, name) if firsts[own] else stored
        if own != (ROWS, COLUMNS):
            stored = stored._replace(attrs={**stored.attrs, "stagger": ""})
        variables[name] = stored
    for dim, letter, axis in zip(plane, "YX", axes, strict=True):
        variables[dim] = _axis(dim, letter, axis, size_of(contents, dim))
    labels = (contents.coordinates - planes.keys()) | {*plane, "Times"}
    return contents._replace(variables=variables, coordinates=labels & set(variables)), system
