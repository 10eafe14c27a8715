"""Which columns of a list hold heights, and their unit."""

import functools
import math

import numpy as np
import pyarrow as pa

from ... import units
from ...arrays.kinds import Array
from ...crs.heights import Vertical
from ...transforms.vertical import vertical_of
from ...units import FOOT
from ..common.systems import is_in_feet
from . import headers, numbers
from .candidates import HIGHEST
from .columns import Chooser, Reading
from .numbers import Style
from .table import Batch


def unread_cells(cells: pa.Array, values: Array) -> list[str]:
    """Those that are not empty, but gave no value."""
    lacking = cells.filter(pa.array(np.isnan(values))).drop_null().to_pylist()
    return [text for cell in lacking if (text := str(cell).strip())]


class HeightColumns:
    """A list of points has one, and a list of lines one for each end."""

    def __init__(self, chooser: Chooser, reading: Reading) -> None:
        self.chooser = chooser
        self.reading = reading
        self.sample = chooser.sample
        self.source = chooser.placement.source
        given = chooser.options.decimal
        self.style = Style("length", ".,".replace(given, "") if given else reading.style.grouping)

    def _named(self) -> list[int]:
        """Of numbers, if any are. Where the CRS counts depths, those come first."""
        names = self.sample.names
        if self.chooser.pairs == 2:
            names = list(map(headers.without_line_end, names))
        free = [k for k in range(len(names)) if k not in self.reading.columns]
        vertical = vertical_of(self.source)
        depths = [k for k in free if vertical and vertical.unit < 0 and headers.is_depth(names[k])]
        named = depths or [k for k in free if headers.is_height(names[k])]
        return [k for k in named if k in self.sample.numeric] or named

    def _is_unnamed_height(self, k: int) -> bool:
        if k not in self.sample.numeric or self.sample.names[k] or k in self.reading.columns:
            return False
        sizes = abs(self.sample.known(k, self.style))
        highest = HIGHEST / FOOT if is_in_feet(self.source) else HIGHEST
        return bool(sizes.size and np.median(sizes) <= highest)

    @functools.cached_property
    def columns(self) -> list[int]:
        """As given; or by their headers; or the numbers right after the coordinates, if they have
        none. There may be too few or too many."""
        if self.reading.heights:
            return list(self.reading.heights)
        coordinates = self.reading.coordinates
        ends = zip(coordinates[::2], coordinates[1::2], strict=False)
        after = (max(*east.columns, *north.columns) + 1 for east, north in ends)
        return self._named() or list(filter(self._is_unnamed_height, after))

    @property
    def first(self) -> int | None:
        return next(iter(self.columns), None)

    @property
    def problem(self) -> str | None:
        """Why it is not known which columns they are, and the remedy."""
        pairs, name = self.chooser.pairs, self.sample.table.name
        if len(self.columns) == pairs:
            return None
        if len(self.columns) > pairs:
            listed = ", ".join(map(self.sample.label, self.columns))
            cause = f"Several columns of {name} could be the heights: {listed}"
        else:
            cause = (
                f"No column of {name} is known to hold the heights{' of each end' * (pairs > 1)}"
            )
        roles = ",".join((*self.chooser.axes, "height") * pairs)
        return (
            f"{cause}. Add the height column{' of each end' * (pairs > 1)} to --columns, as "
            f"{roles}."
        )

    def doubt_marks(self) -> None:
        """1,234 among coordinates with decimal points may be over a thousand."""
        for k in () if self.style.grouping else self.columns[: self.chooser.pairs]:
            seen, _, doubtful = numbers.marks(self.sample.texts(k))
            if not doubtful or doubtful[-4] in (*seen, self.reading.decimal):
                continue
            if abs(numbers.parse(doubtful, self.style).value) * 1000 <= HIGHEST / FOOT:
                self.chooser.options.guess(
                    f"In {self.sample.table.name}, the mark in the height {doubtful} is read as a "
                    "decimal mark. If it is a thousands separator, use --decimal "
                    f"{self.reading.decimal}"
                )

    def doubt_kind(self) -> None:
        """A header may say that its heights are not those that the CRS names."""
        vertical = vertical_of(self.source)
        for k in self.columns if vertical else ():
            if vertical and headers.contradicts(self.sample.names[k], vertical):
                self.chooser.options.guess(
                    f"In {self.sample.table.name}, {self.sample.label(k)} is read as "
                    f"{vertical.name}, against its name. If the name is right, give the CRS of "
                    "those heights with --from. If the name is wrong, rename the column."
                )

    @property
    def unit(self) -> float | None:
        """In metres, if the header of the first column names one of the usual units."""
        unit = None if self.first is None else headers.unit(self.sample.names[self.first])
        return {"m": 1.0, "ft": FOOT, "km": 1000.0}.get(unit or "")

    def named_unit(self, k: int) -> float | None:
        """In metres. A bare ``ft`` is the foot of the CRS, if that has one."""
        unit = headers.length_unit(self.sample.names[k])
        vertical = vertical_of(self.source)
        own = abs(vertical.unit) if vertical else 1.0, getattr(self.source, "unit", 1.0)
        feet = (size for size in own if math.isclose(size, FOOT, rel_tol=1e-4))
        return next(feet, FOOT) if unit == "ft" else (unit and units.length(unit)) or None

    def _factor(self, k: int, vertical: Vertical) -> float:
        unit = self.named_unit(k)
        return 1.0 if unit is None else unit / abs(vertical.unit)

    def read(self, batch: Batch, vertical: Vertical) -> list[Array]:
        """In the unit of ``vertical``, and NaN where a row has none."""
        parsed = ((k, numbers.parse_column(batch.columns[k], self.style, "")) for k in self.columns)
        return [
            np.where(np.isinf(values), np.nan, values * self._factor(k, vertical))
            for k, values in parsed
        ]

    def sampled(self, vertical: Vertical) -> list[Array]:
        return [
            self.sample.numbers(k, self.style) * self._factor(k, vertical) for k in self.columns
        ]
