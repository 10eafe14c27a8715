"""What all conversions share: their settings, their results, and the report of what failed."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from ...arrays.kinds import Array, Mask, Ordinates
from ...atomic import replacing
from ...crs.heights import METRES, Vertical
from ...errors import AccuracyWarning, IsocolError, warn
from ...projections.base import Projection, require_conformal
from ...projections.geographic import Geocentric, Geographic, System, as_stored
from ...shifts.log import notes_of
from ...transforms.assumed_datum import warn_of_assumed_datum
from ...transforms.labels import true_pipeline
from ...transforms.pipeline import Pipeline
from ...transforms.vertical import presumed_vertical, vertical_of
from ...units import plural_name
from ..common.paths import SEA_LEVEL_SUFFIXES, SEQUENCE_SUFFIXES, WGS84_SUFFIXES, suffix_of
from ..common.systems import is_in_feet
from ..tables.placement import axis_names
from ..tables.sinks import ResultColumn
from .ground import GroundHeights, GroundOf

Note: TypeAlias = Callable[[str], None]
# Takes the amount of work, and gives what is told of each part that is done.
Progress: TypeAlias = Callable[[int], contextlib.AbstractContextManager[Callable[[int], None]]]
_NO_POINTS = np.empty(0), np.empty(0)
REPORTED = 20
_NO_POINTS = np.empty(0), np.empty(0)
_DEGREE_DECIMALS = 5  # more than for metres: a degree is about 10⁵ m


def _without_progress(total: int) -> contextlib.AbstractContextManager[Callable[[int], None]]:
    return contextlib.nullcontext(lambda count: None)


class Settings(NamedTuple):
    """What a conversion writes, and how. Without ``output``, it goes to standard output."""

    output: Path | None
    overwrite: bool
    decimals: int
    strict: bool
    note: Note
    factors: bool = False
    operation: str | None = None
    epoch: float | None = None
    ground: GroundOf | None = None
    has_own_heights: bool = False  # the ground is at the points' own heights
    progress: Progress = _without_progress

    @property
    def suffix(self) -> str:
        return suffix_of(self.output)

    def destination(self) -> contextlib.AbstractContextManager[Path | None]:
        return replacing(self.output, self.overwrite) if self.output else contextlib.nullcontext()

    def pipeline(
        self,
        source: System | None,
        target: System,
        is_stored: bool = False,
        sample: Ordinates = _NO_POINTS,
    ) -> Pipeline:
        """Without a source, from degrees on the target's datum.

        ``sample`` has some of the points, with a z if the data has any. Only the pipeline's own
        ``target`` may be put on the output.
        """
        if source is None:
            source = Geographic(target.datum)
            warn_of_assumed_datum(source.datum, *sample[:2])
        if isinstance(target, Geocentric) and not vertical_of(source):
            self.note(
                f"{source.name} has no height system, so the heights are taken as ellipsoidal, "
                "in metres. If the heights are above sea level, say so with --from, as in "
                "EPSG:4326+5773."
            )
        return true_pipeline(
            source, target, self.operation, self.epoch, sample, is_stored, self.leave_heights
        )

    def leave_heights(self, reason: str) -> None:
        """Own up to heights that are missing, or not converted to those of the target."""
        if self.strict:
            raise IsocolError(f"{reason} Under --strict, that is an error.")
        warn(reason, AccuracyWarning)

    def check_format_heights(self, heights: Vertical) -> None:
        """KML and GPX label every height as one in metres above sea level, and a GeoJSON sequence
        as an ellipsoidal one."""
        if self.suffix in SEQUENCE_SUFFIXES and heights != Vertical(ellipsoidal=True):
            self.leave_heights(
                f"{self.suffix} holds ellipsoidal heights in metres, but these heights are "
                f"{heights.name} and are not converted. To convert the heights, give --to "
                "EPSG:4979."
            )
        if self.suffix in SEA_LEVEL_SUFFIXES and (heights.unit != 1 or heights.ellipsoidal):
            self.leave_heights(
                f"{self.suffix} holds heights in metres above sea level, but these heights are "
                f"{heights.name} and are not converted. To convert the heights, give --to "
                "EPSG:4326+5773."
            )

    def ground_heights(
        self, source: System, vertical: Vertical, p: Projection
    ) -> GroundHeights | None:
        """If results on the ground are asked for."""
        if self.ground is None:
            return None
        return GroundHeights(self.ground(vertical), source, vertical, p, self.leave_heights)

    def note_shifts(self, *pipelines: Pipeline) -> None:
        """Those that the points got."""
        for text in notes_of(pipeline.log for pipeline in pipelines):
            self.note(text)


class Computation(NamedTuple):
    """The columns that a conversion adds, and the function of coordinates that gives them."""

    results: list[ResultColumn]
    compute: Callable[..., list[Array]]


class Failures:
    """Reports the rows that have no result; under ``strict``, the first is an error."""

    def __init__(
        self,
        name: str,
        settings: Settings,
        fate: str = "kept with empty results",
        noun: str = "rows",
    ) -> None:
        self.name = name
        self.settings = settings
        self.fate = fate
        self.noun = noun
        self.rows = 0
        self.failed = 0

    def add(self, bad: Mask, explain: Callable[[int], str]) -> None:
        for k in np.flatnonzero(bad)[: max(REPORTED - self.failed, 0)]:
            message = f"{self.name}, {explain(int(k))}."
            if self.settings.strict:
                raise IsocolError(
                    f"{message} Correct the input. Without --strict, such {self.noun} are "
                    f"{self.fate}."
                )
            self.settings.note(message)
        self.rows += bad.size
        self.failed += int(bad.sum())

    def finish(self) -> None:
        unlisted = f" The first {REPORTED} are listed above." if self.failed > REPORTED else ""
        rest = f"; {self.failed:,} {self.fate}" if self.failed else ""
        self.settings.note(
            f"{self.rows - self.failed:,} of {self.rows:,} {self.noun} done{rest}.{unlisted}"
        )


def _ordinates(pipeline: Pipeline, decimals: int) -> list[ResultColumn]:
    target = pipeline.target
    if isinstance(target, Geocentric):
        return [ResultColumn(name, decimals) for name in "XYZ"]
    if isinstance(target, Geographic):
        results = [ResultColumn(name, decimals + _DEGREE_DECIMALS) for name in ("lon", "lat")]
    else:
        results = [ResultColumn(name, decimals) for name in ("easting", "northing")]
    if pipeline.has_z:
        vertical = vertical_of(target) or vertical_of(pipeline.source) or METRES
        results.append(ResultColumn("depth" if vertical.unit < 0 else "height", decimals))
    return results


def source_vertical(source: System, target: System) -> Vertical:
    """What the z of a computation is."""
    is_spatial = isinstance(target, Geocentric) and not vertical_of(source)
    return Vertical(ellipsoidal=True) if is_spatial else presumed_vertical(source)


def positions(pipeline: Pipeline, settings: Settings) -> Computation:
    """The new coordinates, which are three if the pipeline ``has_z``; then any factors.

    ``compute`` takes x, y and, if the points have heights, z. A z that is NaN stays so.
    """
    results = _ordinates(pipeline, settings.decimals)

    def moved(x: Array, y: Array, z: Array | None = None) -> list[Array]:
        if not pipeline.has_z:
            return list(pipeline(x, y))
        return list(pipeline(x, y, np.full(x.shape, np.nan) if z is None else z))

    if not settings.factors:
        return Computation(results, moved)
    p = pipeline.source if isinstance(pipeline.target, Geographic) else pipeline.target
    if isinstance(p, Geographic):
        raise IsocolError(
            "--factors needs a projection, but both CRSs are geographic. Remove --factors."
        )
    require_conformal(p, "scale")
    vertical = source_vertical(pipeline.source, pipeline.target)
    heights = settings.ground_heights(pipeline.source, vertical, p)
    results += [ResultColumn("scale", 10), ResultColumn("convergence", 9)]
    results += [ResultColumn("ground_scale", 10)] if heights else []

    def compute(x: Array, y: Array, z: Array | None = None) -> list[Array]:
        new = moved(x, y, z)
        on_map = (new[0], new[1]) if p is pipeline.target else (x + 0 * new[0], y)
        lon, lat = p.inverse(*(as_stored(p, *on_map) if pipeline.is_stored else on_map))
        scale, convergence = p.factors(lon, lat)
        if heights is None:
            return [*new, scale, convergence]
        height = heights.at(lon, lat, None if z is None else heights.own(x, y, z))
        return [*new, scale, convergence, scale * heights.factor(lat, height)]

    return Computation(results, compute)


def note_reversed_axes(target: System, settings: Settings) -> None:
    """The columns of results have the same names on every map."""
    for column, axis in zip(("easting", "northing"), axis_names(target), strict=True):
        if axis in ("westing", "southing"):
            settings.note(f"In {target.name}, the results under {column!r} are {axis}s.")


def note_height_unit(target: System, settings: Settings) -> None:
    """The columns' names give no units, so say if the heights' is not the map's."""
    vertical = vertical_of(target)
    if vertical is None or isinstance(target, Geographic):
        return
    across, up = plural_name(target.unit), plural_name(abs(vertical.unit))
    if across != up:
        third = "depths" if vertical.unit < 0 else "heights"
        settings.note(
            f"The new eastings and northings are in {across}, but the new {third} are in {up}."
        )


def warn_of_height_units(pipeline: Pipeline, settings: Settings) -> None:
    """Heights that state no unit are copied, though they are likely in that of their map."""
    has_unit = settings.suffix in WGS84_SUFFIXES or not isinstance(pipeline.target, Geographic)
    if is_in_feet(pipeline.source) and not is_in_feet(pipeline.target):
        due = "the output should be in metres" if has_unit else "most programs will read metres"
        warn(
            f"Heights are copied as they are. {pipeline.source.name} is in feet, but {due}. To "
            "convert the heights, give both CRSs a height system (--from and --to)."
        )
    elif is_in_feet(pipeline.target) and not is_in_feet(pipeline.source):
        warn(
            f"Heights are copied as they are, though {pipeline.target.name} is in feet. To "
            "convert the heights, give both CRSs a height system (--from and --to)."
        )
