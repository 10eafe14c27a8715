"""The options that say where projections are judged: the region, its ground and its people."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from . import options
from .declarations import Option
from .terminal import note

if TYPE_CHECKING:
    from ..distortions.ground import Ground
    from ..distortions.study_area import StudyArea
    from ..geodesy.datum import DatumLike
    from ..regions.region import RegionLike
    from ..zones.system import Rated

REGION = "A vector file, a list of a line's points, or a box W,S,E,N."


class RegionOptions(NamedTuple):
    where: options.Where = None
    mainland: Annotated[
        bool,
        Option(
            "--mainland",
            help="Leave out the remote parts of the region, such as far islands. A note lists "
            "them.",
        ),
    ] = False
    source: options.Source = None
    buffer: Annotated[
        float, Option(metavar="METRES", help="Widen the region by this distance on every side.")
    ] = 0.0


class GroundOptions(NamedTuple):
    heights: Annotated[
        str | None,
        Option(
            metavar="RASTER",
            help="Measure the scale on the ground, not on the ellipsoid. Give a raster of "
            "heights, one height such as 290 (metres) or 950ft, or 'own' for the heights "
            "of the region's vertices.",
        ),
    ] = None
    geoid: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The geoid, if the heights are above sea level: egm96, a raster, or one "
            "geoid height in metres.",
        ),
    ] = None


class StudyOptions(NamedTuple):
    part: RegionOptions
    ground: GroundOptions = GroundOptions()
    reading: options.FileOptions = options.FileOptions()
    weights: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Where the people live: a table with longitude, latitude and a population or "
            "weight column, or a raster of population.",
        ),
    ] = None
    weights_option: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUE",
            help="How to read the file of weights. The keys are column (the column of "
            "weights), from, layer, sheet, where, columns, decimal and encoding. You can "
            "repeat this option.",
        ),
    ] = None

    def study_area(
        self, region: "str | RegionLike", datum: "DatumLike | None" = None
    ) -> "StudyArea":
        """``region`` is the user's text, or a box or a geometry in degrees."""
        from ..inputs.study_areas import as_study_area

        study = as_study_area(
            box_or_file(region) if isinstance(region, str) else region,
            crs=self.part.source if isinstance(region, str) else None,
            datum=datum,
            reading=self.reading.options(self.part.where),
            mainland=self.part.mainland,
            buffer=self.part.buffer,
            heights=metres_or_name(self.ground.heights),
            geoid=metres_or_name(self.ground.geoid),
            weights=self.weights,
            about_weights=self.weights_option or (),
        )
        tell(study.notes, study.ground)
        return study


def tell(notes: Sequence[str], ground: "Ground | None") -> None:
    """What was decided for the user. A geoid that is left out costs up to 17 ppm."""
    for text in notes:
        note(text)
    if ground is not None and ground.is_presumed:
        note("Heights are taken as ellipsoidal. If they are above sea level, add --geoid egm96.")


def own_region(rated: "Rated") -> "RegionLike":
    """The zones of a system, or else the box of a projection's area."""
    from ..zones.system import ZoneSystem

    return [zone.geometry for zone in rated.zones] if isinstance(rated, ZoneSystem) else rated.area


def box_or_file(text: str) -> tuple[float, ...] | str:
    is_box = not Path(text).exists() and text.count(",") >= 2
    return (options.bounds(text) or ()) if is_box else text


def metres_or_name(text: str | None) -> float | str | None:
    try:
        return float(text or "")
    except ValueError:
        return text
