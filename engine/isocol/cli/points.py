"""``isocol transform`` and ``isocol reduce``."""

import functools
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..errors import IsocolError
from . import options, study_areas
from .declarations import Argument, Option
from .terminal import note, progress

if TYPE_CHECKING:
    from ..crs.heights import Vertical
    from ..distortions.ground import Ground
    from ..io.convert.job import Settings
    from ..projections.geographic import System
    from ..zones.system import ZoneSystem

Input = Annotated[
    str,
    Argument(metavar="FILE", help="The list; - or nothing for standard input."),
]
Output = Annotated[
    Path | None, options.output("Its ending sets the format. By default, CSV on standard output.")
]
Decimals = Annotated[
    int,
    Option(
        min=0, max=9, metavar="N", help="Decimals of a metre in the results; degrees get five more."
    ),
]


def _check(file: str, output: Path | None, overwrite: bool) -> None:
    if file == "-" and sys.stdin.isatty():
        raise IsocolError("There is no input. Name a file, or pipe one in.")
    options.check_outputs(overwrite, output)


def _heights(results: str) -> Option:
    return Option(
        metavar="RASTER",
        help=f"Adds {results}: 'own' for the points' heights, a raster of heights, or one height "
        "such as 290 (metres) or 950ft.",
    )


def _on_ground(settings: "Settings", level: study_areas.GroundOptions) -> "Settings":
    if level.heights is None:
        if level.geoid is not None:
            raise IsocolError(
                "--geoid needs --heights, such as --heights own. To convert heights, name them in "
                "both CRSs instead, as in --from EPSG:4979 --to EPSG:4326+5773."
            )
        return settings
    from ..inputs.study_areas import as_ground

    @functools.cache
    def ground_of(own: "Vertical") -> "Ground":
        heights, geoid = map(study_areas.metres_or_name, level)
        ground, notes = as_ground(heights, geoid, own)
        assert ground is not None
        study_areas.tell(notes, ground)
        return ground

    is_own = level.heights.strip().lower() == "own"
    return settings._replace(factors=True, ground=ground_of, has_own_heights=is_own)


def _end(spec: str, fit: str | None = None) -> "System | ZoneSystem":
    from ..inputs.zone_systems import names_system

    return options.rated(spec, fit=fit) if names_system(spec) else options.system(spec, fit)


def transform(
    *,
    to: Annotated[
        str, Option(metavar="CRS", help="The target: a projection, any CRS, or a system of zones.")
    ],
    file: Input = "-",
    source: Annotated[
        str | None,
        Option(
            "--from",
            metavar="CRS",
            help="The source. By default, a vector file's own, or longitude and latitude on the "
            "target's datum.",
        ),
    ] = None,
    output: Output = None,
    factors: Annotated[
        bool, Option("--factors", help="Add the scale and the convergence.")
    ] = False,
    heights: Annotated[str | None, _heights("ground_scale to the factors")] = None,
    level: study_areas.GroundOptions,
    decimals: Decimals = 4,
    reading: options.FileOptions,
    where: options.Where = None,
    operation: options.Operation = None,
    epoch: options.Epoch = None,
    fit: options.Fit = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Transform a list of points, a vector file or a point cloud.

    It reads delimited text, xlsx, Netcad NCN, Parquet and JSON records; and GeoJSON, GeoPackage,
    shapefile (also zipped), GeoParquet, KML, KMZ, GPX, DXF, columns of WKT, and the other vector
    files that GDAL reads; and LAS and LAZ.

    Example: isocol transform points.csv --from EPSG:5255 --to turkey-cp-sheet -o out.csv
    """
    from ..crs.datum_grids import warn_of_grid
    from ..io.convert.job import Settings
    from ..io.convert.transform import transform_file
    from ..projections.geographic import System

    _check(file, output, overwrite)
    settings = Settings(
        output,
        overwrite,
        decimals,
        reading.strict,
        note,
        factors,
        operation,
        epoch,
        progress=progress,
    )
    settings = _on_ground(settings, level)
    origin = _end(source) if source else None
    target = _end(to, fit)
    if settings.factors:
        warn_of_grid(target.name, target.datum)
    if isinstance(origin, System | None) and isinstance(target, System):
        transform_file(file, origin, target, reading.options(where), settings)
    else:
        from ..io.convert.zones import transform_zones

        transform_zones(file, origin, target, reading.options(where), settings)


def reduce(
    *,
    projection: Annotated[
        str,
        Option(
            "--projection", "--from", metavar="PROJECTION", help="The map that the lines are on."
        ),
    ],
    file: Input = "-",
    output: Output = None,
    method: Annotated[
        str, Option(metavar="NAME", help="exact, or series for the eight-term formulas.")
    ] = "exact",
    columns: Annotated[
        str | None,
        Option(
            metavar="E1,N1,E2,N2",
            help="The ends' columns, by header or by number from 1. A height may follow each end.",
        ),
    ] = None,
    heights: Annotated[str | None, _heights("the ground and slope lengths")] = None,
    level: study_areas.GroundOptions,
    datum: options.Datum = None,
    decimals: Decimals = 4,
    reading: options.FileOptions,
    overwrite: options.Overwrite = False,
) -> None:
    """Reduce lines between the map and the ellipsoid.

    Each row holds the map coordinates of a line's two ends. It gains T-t (arcseconds), S-s, the
    grid bearing and length, and the geodesic's azimuth and length (degrees and metres).

    Example: isocol reduce lines.csv --projection turkey-cp-sheet
    """
    from ..io.convert.job import Settings
    from ..io.convert.reductions import reduce_list

    _check(file, output, overwrite)
    settings = _on_ground(Settings(output, overwrite, decimals, reading.strict, note), level)
    reduce_list(file, options.projection(projection, datum), method, reading.options(), settings)
