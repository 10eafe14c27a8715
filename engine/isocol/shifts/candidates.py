"""A datum shift that PROJ offers, as plain values that threads can share."""

import functools
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ..checks import WORLD, Bounds
from ..crs.running import ProjMap
from ..geodesy.datum import Datum, horizontal

if TYPE_CHECKING:
    from pyproj import CRS, Transformer
    from pyproj._crs import AreaOfUse
    from pyproj.crs import CoordinateOperation


class Operation(NamedTuple):
    """A datum shift: its name, its accuracy in metres (None if unknown), and its EPSG codes."""

    name: str
    accuracy: float | None
    codes: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """Its name, without the steps to geocentric coordinates and back."""
        steps = [step for step in self.name.split(" + ") if not step.startswith("Conversion from")]
        return " + ".join(steps) or self.name

    def __str__(self) -> str:
        codes = f" ({', '.join(self.codes)})" if self.codes else ""
        if self.accuracy is None:
            return f"{self.title}{codes}, of unknown accuracy"
        return f"{self.title}{codes}, good to {self.accuracy:g} m"


BALLPARK = Operation("ballpark", None)


@dataclass(frozen=True)
class End:
    """One end of a shift: a projected CRS or, without one, the datum's own."""

    datum: Datum
    projected: str | None = None  # as WKT
    area: Bounds = WORLD

    @functools.cached_property
    def crs(self) -> "CRS":
        import pyproj

        crs = pyproj.CRS(self.projected) if self.projected else self.datum.to_crs()
        while crs.is_compound:
            crs = crs.sub_crs_list[0]
        return crs.to_2d() if len(horizontal(crs).axis_info) > 2 else crs

    @functools.cached_property
    def map(self) -> ProjMap:
        return ProjMap(self.crs, self.datum)


class Area(NamedTuple):
    """Its west is greater than its east where it crosses the antimeridian."""

    name: str = "unknown"
    bounds: Bounds = WORLD

    @property
    def boxes(self) -> list[Bounds]:
        west, south, east, north = self.bounds
        if west <= east:
            return [self.bounds]
        return [(west, south, 180, north), (-180, south, east, north)]

    def __str__(self) -> str:
        name = textwrap.shorten(self.name.rstrip("."), 60, placeholder="…")
        name = "an unnamed area" if name in ("unknown", "undefined") else name
        return f"{name} ({','.join(f'{edge:g}' for edge in self.bounds)})"


class GridFile(NamedTuple):
    name: str
    url: str


class Candidate(NamedTuple):
    """``pipeline`` runs from the source's coordinates to the target's, in pyproj's order."""

    operation: Operation
    area: Area
    pipeline: str
    source: End
    target: End
    missing: tuple[GridFile, ...] = ()

    @property
    def uses_grids(self) -> bool:
        return bool(re.search(r"\b(\w*grids|file|model)=", self.pipeline))

    @property
    def needs_epoch(self) -> bool:
        is_timed = re.search(r"\bt_epoch=|proj=defmodel", self.pipeline)
        return bool(is_timed) and "v_4=" not in self.pipeline  # which sets an epoch of its own


def _is_shift(step: Mapping[str, Any]) -> bool:
    """Not a map projection, nor a change of the axes' order."""
    if "axis order" in step["name"].lower():
        return False
    return step.get("type") != "Conversion" or step["name"].startswith("Conversion from")


def _operation(transformer: "Transformer | CoordinateOperation") -> Operation:
    document = transformer.to_json_dict()
    steps = [step for step in document.get("steps", [document]) if _is_shift(step)]
    name = " + ".join(step["name"] for step in steps)
    if "ballpark" in name.lower():
        return BALLPARK
    identifiers = [step.get("id", {}) for step in steps]
    codes = [f"EPSG:{i['code']}" for i in identifiers if "EPSG" in i.get("authority", "")]
    return Operation(
        name or "none", transformer.accuracy if transformer.accuracy >= 0 else None, tuple(codes)
    )


def _area(area: "AreaOfUse | None") -> Area:
    return Area() if area is None else Area(area.name or "unknown", area.bounds)


def available(transformer: "Transformer", source: End, target: End) -> Candidate:
    pipeline = transformer.to_proj4() or transformer.definition
    return Candidate(
        _operation(transformer), _area(transformer.area_of_use), pipeline, source, target
    )


def unavailable(transformer: "CoordinateOperation", source: End, target: End) -> Candidate:
    missing = tuple(
        GridFile(grid.short_name, grid.url) for grid in transformer.grids if not grid.available
    )
    return Candidate(
        _operation(transformer), _area(transformer.area_of_use), "", source, target, missing
    )
