"""``isocol transform`` and ``isocol reduce``."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import IsocolError
from . import options
from .terminal import note

Input = Annotated[
    str,
    Argument(metavar="FILE", help="The list; - or nothing for standard input.", show_default=False),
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


def transform(
    *,
    to: Annotated[str, Option(metavar="CRS", help="The target: a projection or a geographic CRS.")],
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
    decimals: Decimals = 4,
    reading: options.FileOptions,
    where: options.Where = None,
    operation: options.Operation = None,
    epoch: options.Epoch = None,
    fit: options.Fit = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Transform a list of points, or a vector file.

    It reads delimited text, xlsx, Netcad NCN, Parquet and JSON records; and GeoJSON, GeoPackage,
    shapefile (also zipped), GeoParquet, KML, KMZ, GPX, DXF and columns of WKT.

    Example: isocol transform points.csv --from EPSG:5255 --to turkey-cp-sheet -o out.csv
    """
    from ..crs.datum_grids import warn_of_grid
    from ..io.convert.job import Settings
    from ..io.convert.transform import transform_file

    _check(file, output, overwrite)
    settings = Settings(
        output, overwrite, decimals, reading.strict, note, factors, operation, epoch
    )
    origin = options.system(source) if source else None
    target = options.system(to, fit)
    if factors:
        warn_of_grid(target.name, target.datum)
    transform_file(file, origin, target, reading.options(where), settings)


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
        Option(metavar="E1,N1,E2,N2", help="The ends' columns, by header or by number from 1."),
    ] = None,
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
    from ..io.convert.lists import reduce_list

    _check(file, output, overwrite)
    settings = Settings(output, overwrite, decimals, reading.strict, note)
    reduce_list(file, options.projection(projection, datum), method, reading.options(), settings)
