"""A datum shift that PROJ offers, as plain values that threads can share."""

import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..checks import WORLD, Bounds
from ..crs.reading import axes_of, is_north_first
from ..geodesy.datum import horizontal
from .ends import End
from .grids import absent_grids
from .steps import parse

if TYPE_CHECKING:
    from pyproj import Transformer
    from pyproj._crs import AreaOfUse
    from pyproj.crs import CoordinateOperation


EGM96 = Path(__file__).parent.parent / "data" / "egm96.tif"
_EGM96_NAMES = r"(?:us_nga_egm96_15\.tif|egm96_15\.gtx|WW15MGH\.GRD)"


class Operation(NamedTuple):
    """A datum shift, as a ``Transformation`` reports it.

    Attributes
    ----------
    name : str
        The name in PROJ. The steps of a chain are joined by plus signs.
    accuracy : float or None
        The accuracy that EPSG states, in metres. It is None if it is unknown or does not hold.
    codes : tuple of str
        The EPSG codes of the steps.

    Examples
    --------
    >>> shift = isocol.Transformation("ED50", "WGS84").operation_at(35.0, 39.0)
    >>> shift.codes, shift.accuracy
    (('EPSG:1784',), 2.0)
    """

    name: str
    accuracy: float | None
    codes: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """The name, without the steps to geocentric coordinates and back.

        Examples
        --------
        >>> isocol.Transformation("ED50", "WGS84").operation_at(35.0, 39.0).title
        'ED50 to WGS 84 (30)'
        """
        steps = [step for step in self.name.split(" + ") if not step.startswith("Conversion from")]
        return " + ".join(steps) or self.name

    def __str__(self) -> str:
        codes = f" ({', '.join(self.codes)})" if self.codes else ""
        if self.accuracy is None:
            return f"{self.title}{codes}, of unknown accuracy"
        return f"{self.title}{codes}, good to {self.accuracy:g} m"


BALLPARK = Operation("ballpark", None)
NO_SHIFT = Operation("none", 0.0)


def as_wanted(operation: str | int | Operation | None) -> str | None:
    """What a user gave as ``operation``, as the text by which a shift is looked up."""
    if isinstance(operation, Operation):
        return operation.name
    return None if operation is None else str(operation).strip()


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

    @property
    def size(self) -> float:
        """In square degrees."""
        return sum((east - west) * (north - south) for west, south, east, north in self.boxes)

    @property
    def is_named(self) -> bool:
        return self.name not in ("unknown", "undefined")

    @property
    def title(self) -> str:
        name = textwrap.shorten(self.name.rstrip("."), 60, placeholder="…")
        return name if self.is_named else "an unnamed area"

    def __str__(self) -> str:
        return f"{self.title} ({','.join(f'{edge:g}' for edge in self.bounds)})"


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
    is_vertical_ballpark: bool = False
    flat_accuracy: float | None = None  # of its horizontal steps, if the whole has none

    @property
    def skips_heights(self) -> bool:
        """Whether it only pretends to lead from one surface of heights to another."""
        return self.is_vertical_ballpark or bool(
            "@" in self.pipeline
            and absent_grids([step for step in parse(self.pipeline) if step.name == "vgridshift"])
        )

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
    if re.search("ballpark(?! vertical)", name, re.IGNORECASE):
        return BALLPARK
    identifiers = [step.get("id", {}) for step in steps]
    codes = [f"EPSG:{i['code']}" for i in identifiers if "EPSG" in i.get("authority", "")]
    return Operation(
        name or NO_SHIFT.name,
        transformer.accuracy if transformer.accuracy >= 0 else None,
        tuple(codes),
    )


def _area(area: "AreaOfUse | None") -> Area:
    return Area() if area is None else Area(area.name or "unknown", area.bounds)


def available(transformer: "Transformer", source: End, target: End) -> Candidate:
    pipeline = transformer.to_proj4() or transformer.definition
    is_ballpark = "ballpark vertical" in transformer.description
    area = _area(transformer.area_of_use)
    return Candidate(_operation(transformer), area, pipeline, source, target, (), is_ballpark)


def _swap(end: End) -> list[str]:
    """The step between a CRS's own order of the axes and pyproj's, if they differ."""
    crs = horizontal(end.crs)
    is_swapped = is_north_first(crs) and not axes_of(crs).swapped
    return ["+step +proj=axisswap +order=2,1"] * is_swapped


def unavailable(operation: "CoordinateOperation", source: End, target: End) -> Candidate:
    """If it lacks only EGM96, it gets the grid that isocol ships, and so lacks nothing."""
    missing = tuple(GridFile(g.short_name, g.url) for g in operation.grids if not g.available)
    is_ballpark = "ballpark vertical" in operation.name
    area = _area(operation.area_of_use)
    candidate = Candidate(_operation(operation), area, "", source, target, missing, is_ballpark)
    others = tuple(grid for grid in missing if not re.fullmatch(_EGM96_NAMES, grid.name))
    if others or not missing or not (pipeline := operation.to_proj4()):
        return candidate._replace(missing=others)
    steps = [*_swap(source), *map(str, parse(pipeline)), *_swap(target)]
    pipeline = re.sub(f"grids={_EGM96_NAMES}", lambda _: f'grids="{EGM96}"', " ".join(steps))
    return candidate._replace(pipeline=f"+proj=pipeline {pipeline}", missing=())
