"""The options that say where projections are judged: the region, its ground and its people."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from . import options
from .terminal import note

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..distortions.ground import Ground

REGION = "A vector file, a list of a line's points, or a box W,S,E,N."

Where = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="Use only the file's features with this value. Repeatable."),
]
Mainland = Annotated[
    bool, Option("--mainland", help="Leave out the region's remote parts, and say which.")
]
Heights = Annotated[
    str | None,
    Option(
        metavar="RASTER",
        help="Work at ground level: a raster of heights, one height such as 290 (metres) or 950ft, "
        "or 'own' for the region's.",
    ),
]
Geoid = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="For heights above sea level: egm96, a raster, or one geoid height in metres.",
    ),
]
Weights = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="A table of longitude, latitude and population or weight; or a population raster.",
    ),
]
WeightsOption = Annotated[
    list[str] | None,
    Option(
        metavar="KEY=VALUE",
        help="How the weights are read: column (of the weights), from, layer, sheet, where, "
        "columns, decimal or encoding. Repeatable.",
    ),
]


def tell(notes: "Sequence[str]", ground: "Ground | None") -> None:
    """What was decided for the user. A geoid that is left out costs up to 17 ppm."""
    for text in notes:
        note(text)
    if ground is not None and ground.is_presumed:
        note("Heights are taken as ellipsoidal. If they are above sea level, add --geoid egm96.")


def box_or_file(text: str) -> tuple[float, ...] | str:
    is_box = not Path(text).exists() and text.count(",") >= 2
    return (options.bounds(text) or ()) if is_box else text


def metres_or_name(text: str | None) -> float | str | None:
    try:
        return float(text or "")
    except ValueError:
        return text
