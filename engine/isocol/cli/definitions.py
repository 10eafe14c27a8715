"""``isocol info`` and ``isocol export``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import IsocolError
from . import options
from .terminal import note, print_table

_BY_SUFFIX = {".json": "json", ".proj": "proj"}


def _shown(value: object) -> str:
    if isinstance(value, complex):
        return f"{value.real:.15g} {value.imag:+.15g}i"
    if isinstance(value, tuple):
        return ", ".join(map(_shown, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def info(
    projection: Annotated[
        str | None, Argument(metavar="PROJECTION", help="Without it, list the presets.")
    ] = None,
    datum: options.Datum = None,
    fit: options.Fit = None,
    to: Annotated[
        str | None,
        Option(metavar="CRS", help="List the datum shifts to this CRS, and what computes each."),
    ] = None,
) -> None:
    """List the presets, show a projection's parameters, or list the shifts between two CRSs.

    Example: isocol info turkey-cp

    Example: isocol info EPSG:23036 --to EPSG:5255
    """
    if to is not None:
        if projection is None:
            raise IsocolError("--to needs a source, as in: isocol info EPSG:23036 --to EPSG:5255")
        from .shifts import describe_route

        source = (
            options.projection(projection, datum, fit) if datum else options.system(projection, fit)
        )
        return describe_route(source, options.system(to))
    from ..projections.base import constants_of, recipe_of, traits_of

    if projection is None:
        from ..projections.presets import PRESETS

        return print_table([[name, preset.description] for name, preset in PRESETS.items()], left=2)
    p = options.projection(projection, datum, fit)
    shape = p.ellipsoid
    recipe = recipe_of(p)
    facts = {
        "name": p.name,
        "family": recipe.family,
        "computed by": "isocol's kernels" if traits_of(p).on_kernels else "pyproj",
        "conformal": "yes" if p.is_conformal else "no",
        "datum": p.datum,
        "ellipsoid": shape.name,
        "semimajor_axis": shape.semimajor_axis,
        "inverse_flattening": shape.inverse_flattening,
        "unit": f"{p.unit:.15g} m",
        "area": p.area,
        "domain": p.domain,
    }
    listed = {"wkt", "coefficients", "lat", "y_central", "x_outer", "y_outer", "terms", *facts}
    facts |= {key: value for key, value in recipe.parameters.items() if key not in listed}
    facts.update(constants_of(p))
    print_table([[key, _shown(value)] for key, value in facts.items()], left=2)


def export(
    projection: options.ProjectionArgument,
    form: Annotated[
        str | None,
        Option(
            "--format",
            metavar="NAME",
            help="wkt (the default), proj, or json: isocol's own saved definition.",
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="By default, standard output.")
    ] = None,
    datum: options.Datum = None,
    fit: options.Fit = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a projection for PROJ, GDAL or QGIS.

    Example: isocol export turkey-cp --format wkt -o turkey-cp.wkt
    """
    from .. import checks
    from ..atomic import replacing
    from ..crs.writing import proj_string
    from ..projections import definition

    form = checks.choice(
        "format",
        form or _BY_SUFFIX.get(output.suffix.lower() if output else "", "wkt"),
        ("wkt", "proj", "json"),
    )
    p = options.projection(projection, datum, fit)
    if form == "json":
        text = definition.dumps(p, indent=2)
    else:
        text = p.to_crs().to_wkt(pretty=True) if form == "wkt" else proj_string(p.to_crs())
    if text.startswith("+proj=pipeline"):
        note(
            "This is a pipeline from longitude and latitude in degrees, not a CRS. "
            "For GDAL and QGIS, use --format wkt."
        )
    if output is None:
        return print(text)
    with replacing(output, overwrite) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")
