"""Which columns of a list hold geocentric X, Y and Z."""

import itertools

import numpy as np

from ... import units
from ...arrays.kinds import Array
from ...errors import IsocolError
from ...projections.geographic import Geocentric
from ...transforms.vertical import presumed_vertical
from ..common.options import ReadOptions
from . import headers
from .candidates import Columns
from .columns import Reading, check_marks
from .coordinates import Coordinate
from .marks import notation
from .ncn import NetcadTable
from .sample import Sample

_SURFACE = 0.995, 1.005  # the ground's distance from the centre, in semimajor axes
_REMEDY = "Name them with --columns, as X,Y,Z"


def beneath(x: Array, y: Array, z: Array) -> tuple[Array, Array]:
    """Longitude and geocentric latitude, which is near enough to tell a point's area."""
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


class GeocentricChooser:
    """By the user's word, by headers, or by their distance from the centre of the Earth."""

    def __init__(self, sample: Sample, source: Geocentric, options: ReadOptions) -> None:
        self.sample = sample
        self.name = sample.table.name
        self.options = options
        self.unit = presumed_vertical(source).unit
        self.radius = source.datum.ellipsoid.semimajor_axis / self.unit

    def choose(self) -> Reading:
        self.options.refuse("geocentric coordinates", "grads")
        if self.options.columns is None:
            columns, reason = self._found()
        else:
            groups = self.sample.find_all(self.options.columns)
            columns, reason = tuple(itertools.chain(*groups)), "as given"
            if not len(groups) == len(columns) == len(set(columns)) == 3:
                raise IsocolError("--columns takes 3 different columns: X,Y,Z.")
        reading, doubtful = self._reading(columns, reason)
        check_marks(self.name, doubtful)
        if self._distance(columns) < _SURFACE[0]:
            raise IsocolError(
                f"{self._labels(columns)} in {self.name} are not geocentric coordinates: the "
                "points would lie deep inside the Earth. Check their CRS (--from) and their unit."
            )
        return reading

    def _labels(self, columns: Columns) -> str:
        return ", ".join(map(self.sample.label, columns))

    def _coordinate(self, k: int) -> Coordinate:
        unit = units.length(headers.length_unit(self.sample.names[k]) or "")
        return Coordinate("", (k,), factor=(unit or self.unit) / self.unit)

    def _reading(self, columns: Columns, reason: str = "") -> tuple[Reading, str | None]:
        cells = (cell for k in columns for cell in self.sample.texts(k))
        separator = self.sample.table.separator
        style, decimal, doubtful = notation(cells, "length", separator, self.options.decimal)
        return Reading(tuple(map(self._coordinate, columns)), style, decimal, reason), doubtful

    def _distance(self, columns: Columns) -> float:
        """The usual one from the centre, in semimajor axes."""
        reading, _ = self._reading(columns)
        values = [each.read(self.sample, reading.style) for each in reading.coordinates]
        distances = np.linalg.norm(values, axis=0)
        known = distances[np.isfinite(distances)]
        return float(np.median(known)) / self.radius if known.size else np.nan

    def _is_on_ground(self, columns: Columns) -> bool:
        return _SURFACE[0] < self._distance(columns) < _SURFACE[1]

    def _found(self) -> tuple[Columns, str]:
        pool, names = self.sample.numeric, self.sample.names
        axes = ([k for k in pool if headers.geocentric_axis(names[k]) == axis] for axis in "xyz")
        named: list[Columns] = list(zip(*axes, strict=False))
        if len(named) == 1:
            return named[0], "by their headers"
        neighbours = [tuple(pool[k : k + 3]) for k in range(len(pool) - 2)]
        found = list(filter(self._is_on_ground, named or neighbours))
        if len(found) != 1:
            count = "several sets of" if found else "no 3"
            raise IsocolError(
                f"{self.name} has {count} columns of geocentric coordinates. {_REMEDY}."
            )
        table = self.sample.table
        if not named and table.header and not isinstance(table, NetcadTable):
            self.options.guess(
                f"In {self.name}, {self._labels(found[0])} are read as X, Y and Z, though only "
                f"the size of their values suggests this. {_REMEDY}."
            )
        return found[0], "the only columns that put the points on the ground"
