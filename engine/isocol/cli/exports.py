"""``isocol export``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Option

from ..errors import IsocolError
from . import options, sites
from .terminal import note, print_table

if TYPE_CHECKING:
    from ..files.stand_in import StandIn
    from ..operations.region import Region
    from ..projections.base import Projection

_FORMATS = ("wkt", "proj", "json", "esri", "ntv2")
_BY_SUFFIX = {".json": "json", ".proj": "proj", ".gsb": "ntv2"}
_TOLERANCE_MM = 2.0


def _crs_text(p: "Projection", form: str, is_unfenced: bool) -> str:
    from ..crs.fence import has_fence, unfenced
    from ..crs.reading import is_derived_projected
    from ..crs.writing import proj_string

    crs = unfenced(p.to_crs()) if is_unfenced else p.to_crs()
    if is_derived_projected(crs) and not (is_unfenced or has_fence(crs)):
        note(
            "This does not stop at its domain, since PROJ would then lose the shift between "
            f"{p.datum} and WGS 84. Clip distant data first, or it will fold across the map."
        )
    if form == "wkt":
        return crs.to_wkt(pretty=True)
    if is_derived_projected(crs):
        note(
            "This is a pipeline from longitude and latitude in degrees, not a CRS. "
            "For GDAL and QGIS, use --format wkt."
        )
    return proj_string(crs)


def _text(p: "Projection", form: str, is_unfenced: bool) -> str:
    from ..files.esri import esri_wkt
    from ..projections import definition

    if form == "json":
        return definition.dumps(p, indent=2)
    return esri_wkt(p) if form == "esri" else _crs_text(p, form, is_unfenced)


def _box(edges: tuple[float, ...]) -> str:
    return ",".join(f"{edge:g}" for edge in edges)


def _print_stand_in(stand_in: "StandIn", where: str) -> None:
    from ..arrays.memory import readable_size
    from ..operations.publication import parameters

    columns, rows = stand_in.nodes
    base = [row for row in parameters(stand_in.base) if row[0] != "datum"]
    size = readable_size(len(stand_in.grid))
    millimetres = stand_in.error * 1000
    shown = f"{millimetres:,.2f}" if millimetres >= 0.1 else f"{millimetres:.2g}"
    errors = [("error through PROJ", f"{shown} mm in {where}")]
    if stand_in.error_in_box > stand_in.error * 1.01:
        errors.append(("in the rest of its box", f"{stand_in.error_in_box * 1000:,.2f} mm"))
    print_table(
        [
            *base,
            ("ellipsoid", stand_in.base.ellipsoid.name),
            ("grid", f"{len(columns)} × {len(rows)} nodes, {size}"),
            ("step", f"{columns.step}″ of longitude, {rows.step}″ of latitude"),
            ("bounds", _box(stand_in.nodes.bounds)),
            *errors,
            ("without the grid", f"{stand_in.base_error:,.3f} m"),
        ],
        left=2,
    )


class _Scope(NamedTuple):
    """The options that say where a stand-in holds, and how well."""

    tolerance_mm: float | None = None
    region: str | None = None
    where: list[str] | None = None
    mainland: bool = False
    source: str | None = None
    buffer: float = 0.0


def _served(p: "Projection", spec: str, scope: _Scope) -> tuple["Region", str]:
    """Where the tolerance must hold, and what to call that."""
    from ..files.options import ReadOptions
    from ..files.sites import as_site
    from ..projections.presets import preset_region

    if scope.region is None and (scope.where or scope.source or scope.mainland):
        raise IsocolError("--where, --mainland and --from describe a region. Give --region too.")
    given = sites.box_or_file(scope.region) if scope.region else preset_region(spec) or p.area
    site = as_site(
        given,
        crs=scope.source,
        datum=p.datum,
        reading=ReadOptions(where=scope.where or ()),
        mainland=scope.mainland,
        buffer=scope.buffer,
    )
    for text in site.notes:
        note(text)
    name = Path(given).name if isinstance(given, str) else _box(given)
    return site.region, f"{name}, widened by {scope.buffer:g} m" if scope.buffer else name


def _export_stand_in(
    p: "Projection", spec: str, scope: _Scope, output: Path | None, overwrite: bool
) -> None:
    from .. import checks
    from ..files import stand_in

    stand_in.check_projection(p)
    if output is None:
        raise IsocolError("A grid needs a file. Name it, as in -o grid.gsb.")
    stand_in.check_targets(output, overwrite)
    millimetres = _TOLERANCE_MM if scope.tolerance_mm is None else scope.tolerance_mm
    tolerance = checks.positive("--tolerance-mm", millimetres) / 1000
    region, where = _served(p, spec, scope)
    made = stand_in.make_stand_in(p, tolerance, region)
    stand_in.write_stand_in(made, output, overwrite)
    _print_stand_in(made, where)
    proj, wkt = stand_in.companions(output)
    note(
        f"Wrote {output}, {proj} and {wkt}. Put the grid where the other program keeps its grids; "
        "for PROJ, GDAL and QGIS, `projinfo --searchpaths` lists the folders."
    )


def export(
    projection: options.ProjectionArgument,
    form: Annotated[
        str | None,
        Option(
            "--format",
            metavar="NAME",
            help="wkt (the default); proj; json, isocol's own saved definition; esri, for a .prj; "
            "or ntv2, an ordinary projection and a grid that stand in for a series.",
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="By default, standard output.")
    ] = None,
    datum: options.Datum = None,
    fit: options.Fit = None,
    overwrite: options.Overwrite = False,
    unfenced: Annotated[
        bool,
        Option(
            "--unfenced",
            help="Let a series go on beyond its domain, so that PROJ finds every datum shift.",
        ),
    ] = False,
    tolerance_mm: Annotated[
        float | None,
        Option(metavar="MM", help=f"For ntv2: the greatest error. By default {_TOLERANCE_MM:g}."),
    ] = None,
    region: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help=f"For ntv2: where that holds, if not in the projection's area. {sites.REGION}",
        ),
    ] = None,
    where: sites.Where = None,
    mainland: sites.Mainland = False,
    source: options.Source = None,
    buffer: options.Buffer = 0.0,
) -> None:
    """Write a projection for PROJ, GDAL, QGIS or other software.

    Example: isocol export turkey-cp --format wkt -o turkey-cp.wkt

    Example: isocol export turkey-cp --format ntv2 --tolerance-mm 2 -o turkey-cp.gsb
    """
    from .. import checks
    from ..atomic import replacing

    suffix = output.suffix.lower() if output else ""
    chosen = checks.choice("format", form or _BY_SUFFIX.get(suffix, "wkt"), _FORMATS)
    if unfenced and chosen not in ("wkt", "proj"):
        raise IsocolError("--unfenced is for --format wkt and proj. Leave it out.")
    scope = _Scope(tolerance_mm, region, where or None, mainland, source, buffer)
    if chosen != "ntv2" and scope != _Scope():
        raise IsocolError("A tolerance and a region are for --format ntv2. Add that, or drop them.")
    p = options.projection(projection, datum, fit)
    if chosen == "ntv2":
        return _export_stand_in(p, projection, scope, output, overwrite)
    text = _text(p, chosen, unfenced)
    if output is None:
        return print(text)
    with replacing(output, overwrite) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")
    if suffix == ".prj" and form is None:
        note("This is WKT 2. For a shapefile or for ArcGIS, use --format esri.")
