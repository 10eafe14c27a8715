"""Options that several commands share, and the reading of their text."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from ..errors import IsocolError
from .declarations import Argument, Option

if TYPE_CHECKING:
    from ..projections.geographic import System
    from ..zones.system import Rated
from ..io.common.options import ReadOptions

_ANY_PROJECTION = (
    "A preset (a built-in projection; `isocol info` lists them), an EPSG code, a PROJ string, "
    "WKT, a saved .json, or a polyconic's table as .csv."
)

ProjectionArgument = Annotated[str, Argument(metavar="PROJECTION", help=_ANY_PROJECTION)]
Datum = Annotated[
    str | None, Option(metavar="NAME", help="Put the projection on this datum, such as ED50.")
]
Fit = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The curve to fit to a polyconic's table: polynomial, spline, multiquadric or "
        "thin-plate. The preset ginzburg6 also takes snyder.",
    ),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the output if it exists.")]
Azimuth = Annotated[
    float,
    Option(
        metavar="DEGREES",
        help="The azimuth of the test line for arc_to_chord (T-t) and distance_distortion (S-s, "
        "ellipsoid length minus grid length).",
    ),
]
Length = Annotated[
    float, Option(metavar="METRES", help="The length of the test line for T-t and S-s.")
]
Source = Annotated[
    str | None,
    Option("--from", metavar="CRS", help="The input's CRS, if the file has no CRS or a wrong one."),
]
Operation = Annotated[
    str | None,
    Option(
        metavar="CODE", help="The datum shift to use: its EPSG code or name, or a PROJ pipeline."
    ),
]
Epoch = Annotated[
    float | None,
    Option(
        metavar="YEAR",
        help="The epoch of the coordinates, such as 2024.5, for a datum shift that changes with "
        "time.",
    ),
]
Workers = Annotated[
    int | None, Option(min=1, metavar="N", help="Run on a local cluster of N processes.")
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on an existing dask cluster, such as tcp://HOST:8786."),
]
Plot = Annotated[
    Path | None, Option("--plot", metavar="FILE", help="Also draw a picture: .png, .svg or .pdf.")
]
Where = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=VALUE",
        help="Use only the features whose attribute NAME has this value. You can repeat this "
        "option.",
    ),
]


class FileOptions(NamedTuple):
    """How a list or a vector file is read."""

    columns: Annotated[
        str | None,
        Option(
            metavar="EAST,NORTH",
            help="The coordinate columns of a point list, by header or by number from 1. A third "
            "column is the height. Join columns of degrees, minutes and seconds with +, as in "
            "5+6+7,2+3+4.",
        ),
    ] = None
    grads: Annotated[bool, Option("--grads", help="The input's angles are in grads (gon).")] = False
    decimal: Annotated[
        str | None,
        Option(
            metavar="MARK",
            help="The input's decimal mark: . or , (needed if 1.234 could be read in two ways).",
        ),
    ] = None
    encoding: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The input's text encoding, such as cp1252, if the file states no encoding or a "
            "wrong one.",
        ),
    ] = None
    sheet: Annotated[
        str | None,
        Option(
            "--sheet",
            "--layer",
            metavar="NAME",
            help="The sheet of a workbook, or the layer of a vector file.",
        ),
    ] = None
    strict: Annotated[
        bool,
        Option(
            "--strict",
            help="Stop with an error if isocol must guess how to read the input, or if a row gets "
            "no result.",
        ),
    ] = False

    def options(self, where: list[str] | None = None) -> ReadOptions:
        return ReadOptions(*self, where or ())


def output(help_text: str) -> Option:
    return Option("-o", "--output", metavar="FILE", help=help_text)


def system(spec: str, fit: str | None = None) -> "System":
    """A projection, or a geographic or geocentric CRS."""
    from ..inputs.zone_systems import names_system
    from ..projections.lookup import point_system

    flat, _, code = spec.rpartition("+")
    if code.upper().removeprefix("EPSG:").isdecimal() and names_system(flat):
        raise IsocolError(
            f"{flat} is a system of zones, which cannot have a vertical CRS. Convert the heights "
            f"in a separate `isocol transform`, with a geographic CRS such as EPSG:4326+{code}. "
            f"A transform to or from {flat} copies the column of heights unchanged."
        )
    is_table = fit or spec.lower().endswith(".csv")
    return projection(spec, fit=fit) if is_table else point_system(spec)


def projection(spec: str, datum: str | None = None, fit: str | None = None) -> Any:
    from ..projections.lookup import projection as find_projection

    if spec.lower().endswith(".csv"):
        from ..io.tables.polyconic_table import read_polyconic

        return find_projection(read_polyconic(Path(spec), fit=fit or "polynomial"), datum=datum)
    return find_projection(spec, datum=datum, fit=fit)


def rated(spec: str, datum: str | None = None, fit: str | None = None) -> "Rated":
    """A projection, or a system of zones."""
    from ..inputs.zone_systems import as_zone_system, names_system

    if not names_system(spec):
        return projection(spec, datum, fit)
    if fit:
        raise IsocolError("A system of zones takes no fit. Leave --fit out.")
    return as_zone_system(spec, datum=datum)


def bounds(text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    try:
        west, south, east, north = map(float, text.replace(",", " ").split())
    except ValueError:
        raise IsocolError(
            f"Bounds are west,south,east,north, as in 26,35.5,45,42.5; not {text!r}."
        ) from None
    return west, south, east, north


def box_text(edges: tuple[float, ...]) -> str:
    return ",".join(f"{edge:g}" for edge in edges)


def check_map_bounds(box: tuple[float, ...] | None, resolution: float | None) -> None:
    """Refuse degrees where map units are due: they would make a grid of one pixel."""
    if box and resolution and max(map(abs, box)) <= 360 and box[2] - box[0] < resolution:
        raise IsocolError(
            "These bounds look like degrees, but the bounds of a projected grid are in map units. "
            "Give them as eastings and northings."
        )


def check_outputs(overwrite: bool, output: str | Path | None, picture: Path | None = None) -> None:
    """Refuse what cannot be written before any work is done."""
    from ..atomic import check_target

    for path in filter(None, (output, picture)):
        if isinstance(path, str) and "://" in path:
            from ..io.rasters.uploads import check_url
            from ..io.rasters.urls import Url

            check_url(Url.of(path), overwrite)
        else:
            check_target(path, overwrite)
    if picture:
        from ..plot.canvas import check_suffix

        check_suffix(picture)


def write_text(text: str, path: Path, overwrite: bool) -> None:
    from ..atomic import replacing

    with replacing(path, overwrite) as temporary:
        temporary.write_text(text, encoding="utf-8")
