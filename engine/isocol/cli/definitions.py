"""``isocol info``."""

from typing import TYPE_CHECKING, Annotated

from ..errors import IsocolError
from . import options
from .declarations import Argument, Option
from .terminal import print_table

if TYPE_CHECKING:
    from ..zones.system import ZoneSystem


def _shown(value: object) -> str:
    if isinstance(value, complex):
        return f"{value.real:.15g} {value.imag:+.15g}i"
    if isinstance(value, tuple):
        return ", ".join(map(_shown, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _list_zones(system: "ZoneSystem") -> None:
    from ..export.publication import parameters

    print_table([["name", system.name], ["zones", str(len(system.zones))]], left=2)
    for zone in system.zones:
        bounds = ", ".join(f"{edge:g}" for edge in zone.geometry.bounds)
        print()
        print_table([("zone", zone.name), ("bounds", bounds), *parameters(zone.projection)], left=2)


def info(
    projection: Annotated[
        str | None,
        Argument(
            metavar="PROJECTION",
            help="The projection, CRS or system of zones to show. Without it, the presets are "
            "listed.",
        ),
    ] = None,
    datum: options.Datum = None,
    fit: options.Fit = None,
    to: Annotated[
        str | None,
        Option(
            metavar="CRS",
            help="List the datum shifts from PROJECTION to this CRS, with their accuracy and area.",
        ),
    ] = None,
) -> None:
    """List the presets, show a projection's parameters, or list datum shifts.

    A preset is a projection that is built into isocol, and has a name such as turkey-cp.

    Example: isocol info turkey-cp

    Example: isocol info EPSG:23036 --to EPSG:5255
    """
    if to is not None:
        if projection is None:
            raise IsocolError("--to needs a source, as in: isocol info EPSG:23036 --to EPSG:5255")
        from .shifts import describe_pipeline

        source = (
            options.projection(projection, datum, fit) if datum else options.system(projection, fit)
        )
        return describe_pipeline(source, options.system(to))
    from ..projections.base import Projection, constants_of, recipe_of, traits_of

    if projection is None:
        from ..projections.presets import PRESETS

        return print_table([[name, preset.description] for name, preset in PRESETS.items()], left=2)
    p = options.rated(projection, datum, fit)
    if not isinstance(p, Projection):
        return _list_zones(p)
    shape = p.ellipsoid
    recipe = recipe_of(p)
    facts: dict[str, object] = {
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
