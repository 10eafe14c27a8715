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
    Argument(
        metavar="FILE",
        help="The input file. Leave it out, or give -, to read standard input.",
    ),
]
Output = Annotated[
    Path | None,
    options.output(
        "The output file. Its extension sets the format. The default is CSV on standard output."
    ),
]
Decimals = Annotated[
    int,
    Option(
        min=0,
        max=9,
        metavar="N",
        help="The number of decimal places for results in metres. Results in degrees get five "
        "more.",
    ),
]


def _check(file: str, output: Path | None, overwrite: bool) -> None:
    if file == "-" and sys.stdin.isatty():
        raise IsocolError("There is no input. Name a file, or pipe one in.")
    options.check_outputs(overwrite, output)


def _heights(results: str) -> Option:
    return Option(
        metavar="RASTER",
        help=f"Add {results}. Give 'own' to use the heights in the list, an elevation raster, or "
        "one height such as 290 (metres) or 950ft.",
    )


def _on_ground(settings: "Settings", level: study_areas.GroundOptions) -> "Settings":
    if level.heights is None:
        if level.geoid is not None:
            raise IsocolError(
                "--geoid needs --heights, such as --heights own. To convert heights, give both "
                "CRSs a height system instead, as in --from EPSG:4979 --to EPSG:4326+5773."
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
            help="The source CRS. The default is the CRS in the file or, for a point list, "
            "longitude and latitude on the target's datum. For GNSS points, give EPSG:4326.",
        ),
    ] = None,
    output: Output = None,
    factors: Annotated[
        bool, Option("--factors", help="Add the point scale factor and the grid convergence.")
    ] = False,
    heights: Annotated[str | None, _heights("ground_scale, the combined scale factor")] = None,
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

    Point lists: delimited text such as CSV, xlsx, Netcad NCN, Parquet and JSON records.

    Vector files: GeoJSON, GeoPackage, shapefile (also zipped), GeoParquet, KML, KMZ, GPX, DXF,
    tables with a column of WKT, and the other formats that GDAL reads.

    Point clouds: LAS and LAZ.

    Example: isocol transform points.csv --from EPSG:5255 --to TUREF -o out.csv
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
    if output:
        note(f"Wrote {output}.")


def reduce(
    *,
    projection: Annotated[
        str,
        Option(
            "--projection",
            "--from",
            metavar="PROJECTION",
            help="The projection of the input's coordinates.",
        ),
    ],
    file: Input = "-",
    output: Output = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="exact uses geodesics. series uses the eight-term formulas of Yildirim and Kadi "
            "(2021).",
        ),
    ] = "exact",
    columns: Annotated[
        str | None,
        Option(
            metavar="E1,N1,E2,N2",
            help="The coordinate columns of the line's two ends, by header or by number from 1. A "
            "height column may follow each end.",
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

    Each input row holds the map coordinates of a line's two ends. The output adds the arc-to-chord
    correction (T-t, in arcseconds), the ellipsoid length minus the grid length (S-s), the grid
    bearing and length, and the geodesic's azimuth and length. Bearings and azimuths are in
    degrees. Lengths are in metres, unless a column's name gives another unit.

    Example: isocol reduce lines.csv --projection turkey-cp-sheet
    """
    from ..io.convert.job import Settings
    from ..io.convert.reductions import reduce_list

    _check(file, output, overwrite)
    settings = _on_ground(Settings(output, overwrite, decimals, reading.strict, note), level)
    reduce_list(file, options.projection(projection, datum), method, reading.options(), settings)
    if output:
        note(f"Wrote {output}.")
