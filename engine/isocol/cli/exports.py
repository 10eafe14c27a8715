"""``isocol export``."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from .. import checks
from ..errors import IsocolError
from . import options
from .declarations import Option
from .study_areas import REGION, RegionOptions, StudyOptions, box_or_file
from .terminal import note, print_table

if TYPE_CHECKING:
    from ..export.approximation import Approximation
    from ..projections.base import Projection
    from ..regions.region import Region
    from ..zones.system import ZoneSystem

_FORMATS = ("wkt", "proj", "json", "esri", "ntv2")
_BY_SUFFIX = {".json": "json", ".proj": "proj", ".gsb": "ntv2"}
_ZONE_SUFFIXES = {"wkt": ".wkt", "proj": ".proj", "json": ".json", "esri": ".prj"}
_BORDER_SUFFIXES = (".gpkg", ".geojson", ".shp", ".zip", ".parquet", ".kml", ".kmz")
_TOLERANCE_MM = 2.0


def _crs_text(p: "Projection", form: str, is_unlimited: bool) -> str:
    from ..crs.domain_limit import has_limit, without_limit
    from ..crs.reading import is_derived_projected
    from ..crs.writing import proj_string
    from ..export.proj import proj_text

    crs = without_limit(p.to_crs()) if is_unlimited else p.to_crs()
    if is_derived_projected(crs) and not (is_unlimited or has_limit(crs)):
        note(
            "This export has no domain limit, because with a limit PROJ would lose the datum "
            f"shift between {p.datum} and WGS 84. Clip data that lies far away, or it will be "
            "drawn across the map."
        )
    if form == "wkt":
        return crs.to_wkt(pretty=True)
    if is_derived_projected(crs):
        note(
            "This is a PROJ pipeline, not a CRS. It takes longitude and latitude in degrees on "
            f"{p.datum}, and it holds no datum shift. For GDAL and QGIS, use --format wkt."
        )
        return proj_string(crs)
    text, shift = proj_text(p)
    if shift and "+towgs84" in text:
        note(f"The datum is written as +towgs84: {shift}.")
    elif shift:
        note(
            f"A PROJ string has no name for {p.datum}, which needs no shift from WGS 84. To bring "
            "data from other datums, add +towgs84=0,0,0 or use --format wkt."
        )
    return text


def _text(p: "Projection", form: str, is_unlimited: bool) -> str:
    from ..export.esri import esri_wkt
    from ..projections import definition

    if form == "json":
        return definition.dumps(p, indent=2)
    return esri_wkt(p) if form == "esri" else _crs_text(p, form, is_unlimited)


def _print_approximation(made: "Approximation", where: str) -> None:
    from ..arrays.memory import readable_size
    from ..export.publication import parameters

    columns, rows = made.nodes
    base = [row for row in parameters(made.base) if row[0] != "datum"]
    size = readable_size(len(made.grid))
    millimetres = made.error * 1000
    shown = f"{millimetres:,.2f}" if millimetres >= 0.1 else f"{millimetres:.2g}"
    errors = [("error through PROJ", f"{shown} mm in {where}")]
    if made.error_in_box > made.error * 1.01:
        errors.append(("in the rest of its box", f"{made.error_in_box * 1000:,.2f} mm"))
    print_table(
        [
            *base,
            ("ellipsoid", made.base.ellipsoid.name),
            ("grid", f"{len(columns)} × {len(rows)} nodes, {size}"),
            ("step", f"{columns.step}″ of longitude, {rows.step}″ of latitude"),
            ("bounds", options.box_text(made.nodes.bounds)),
            *errors,
            ("without the grid", f"{made.base_error:,.3f} m"),
        ],
        left=2,
    )


class _Scope(NamedTuple):
    """The options that say where an NTv2 approximation holds, and how well."""

    tolerance_mm: Annotated[
        float | None,
        Option(
            metavar="MM",
            help="For ntv2: the largest error allowed, in millimetres. The default is "
            f"{_TOLERANCE_MM:g}.",
        ),
    ] = None
    region: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="For ntv2: the region in which the tolerance must be met. The default is the "
            f"projection's area. {REGION}",
        ),
    ] = None
    part: RegionOptions = RegionOptions()


def _served(
    p: "Projection", spec: str, region: str | None, part: RegionOptions
) -> tuple["Region", str]:
    """Where the tolerance must hold, and what to call that."""
    from ..projections.presets import preset_region

    if region is None and (part.where or part.source or part.mainland):
        raise IsocolError("--where, --mainland and --from describe a region. Give --region too.")
    given = region or preset_region(spec) or p.area
    study = StudyOptions(part).study_area(given, p.datum)
    shown = box_or_file(given) if isinstance(given, str) else given
    name = Path(shown).name if isinstance(shown, str) else options.box_text(shown)
    return study.region, f"{name}, widened by {part.buffer:g} m" if part.buffer else name


def _export_approximation(
    p: "Projection", spec: str, scope: _Scope, output: Path | None, overwrite: bool
) -> None:
    from ..export import approximation

    approximation.check_projection(p)
    if output is None:
        raise IsocolError("An NTv2 grid needs a file. Name it, as in -o grid.gsb.")
    approximation.check_targets(output, overwrite)
    millimetres = _TOLERANCE_MM if scope.tolerance_mm is None else scope.tolerance_mm
    tolerance = checks.positive("--tolerance-mm", millimetres) / 1000
    region, where = _served(p, spec, scope.region, scope.part)
    made = approximation.make_approximation(p, tolerance, region)
    approximation.write_approximation(made, output, overwrite)
    _print_approximation(made, where)
    proj, wkt = approximation.companions(output)
    note(
        f"Wrote {output}, {proj} and {wkt}. Put the grid where the other program keeps its grids; "
        "for PROJ, GDAL and QGIS, `projinfo --searchpaths` lists the folders."
    )


def _zone_file(output: Path, name: str, form: str) -> Path:
    word = re.sub(r"[^\w-]+", "_", name).strip("_")
    return output.with_name(f"{output.stem}-{word}{_ZONE_SUFFIXES[form]}")


def _export_system(
    system: "ZoneSystem", form: str, is_unlimited: bool, output: Path | None, overwrite: bool
) -> None:
    """The borders go to ``output``, and each zone's definition to a file beside it."""
    from ..io.vectors.borders import write_borders

    if form == "ntv2":
        raise IsocolError(
            "An NTv2 grid is made for one projection, not for a system of zones. Export the zones "
            "with --format json, and then each of those files with --format ntv2."
        )
    suffix = output.suffix.lower() if output else ".json"
    if output and suffix == ".json" and form == "json":
        system.save(output, overwrite=overwrite)
        return note(f"Wrote {output}.")
    if output and suffix not in _BORDER_SUFFIXES:
        raise IsocolError(
            f"The zones' borders go to a vector file, so the name {output.name} must end in one "
            f"of {', '.join(_BORDER_SUFFIXES)}. Each zone's definition is written beside it."
        )
    texts = [_text(zone.projection, form, is_unlimited) for zone in system.zones]
    if output is None:
        pairs = zip(system.zones, texts, strict=True)
        print("\n\n".join(f"# Zone {zone.name}\n{text}" for zone, text in pairs))
        return note("-o zones.gpkg writes the borders, and a file for each zone.")
    files = [_zone_file(output, zone.name, form) for zone in system.zones]
    if len({file.name.casefold() for file in files}) < len(files):
        files = [_zone_file(output, str(k + 1), form) for k in range(len(files))]
    for file in output, *files:
        options.check_outputs(overwrite, file)
    write_borders(system, output, overwrite)
    for file, text in zip(files, texts, strict=True):
        options.write_text(text + "\n", file, overwrite)
    note(f"Wrote the borders to {output}, and the definitions to {files[0]} … {files[-1].name}.")


def export(
    projection: options.ProjectionArgument,
    *,
    form: Annotated[
        str | None,
        Option(
            "--format",
            metavar="NAME",
            help="wkt: WKT 2 (the default). proj: a PROJ string. json: isocol's own saved "
            "definition. esri: the text of a .prj file. ntv2: an ordinary projection plus an NTv2 "
            "grid, which together approximate a series (polynomial) projection.",
        ),
    ] = None,
    output: Annotated[
        Path | None, options.output("The output file. The default is standard output.")
    ] = None,
    datum: options.Datum = None,
    fit: options.Fit = None,
    overwrite: options.Overwrite = False,
    without_limit: Annotated[
        bool,
        Option(
            "--unfenced",
            help="Export a series (polynomial) projection without its domain limit, so that PROJ "
            "finds every datum shift.",
        ),
    ] = False,
    scope: _Scope,
) -> None:
    """Write a projection for PROJ, GDAL, QGIS or other software.

    Example: isocol export turkey-cp --format wkt -o turkey-cp.wkt

    Example: isocol export turkey-cp --format ntv2 -o turkey-cp.gsb

    For a system of zones, the output is a vector file of the borders, and each zone's definition
    is written beside it.

    Example: isocol export system.json -o zones.gpkg
    """
    from ..projections.base import Projection

    suffix = output.suffix.lower() if output else ""
    chosen = checks.choice("format", form or _BY_SUFFIX.get(suffix, "wkt"), _FORMATS)
    if without_limit and chosen not in ("wkt", "proj"):
        raise IsocolError("--unfenced is for --format wkt and proj. Leave it out.")
    if chosen != "ntv2" and scope != _Scope():
        raise IsocolError(
            "A tolerance and a region are for --format ntv2. Add --format ntv2, or leave those "
            "options out."
        )
    p = options.rated(projection, datum, fit)
    if not isinstance(p, Projection):
        return _export_system(p, chosen, without_limit, output, overwrite)
    if chosen == "ntv2":
        return _export_approximation(p, projection, scope, output, overwrite)
    text = _text(p, chosen, without_limit)
    if output is None:
        return print(text)
    options.write_text(text + "\n", output, overwrite)
    note(f"Wrote {output}.")
    if suffix == ".prj" and form is None:
        note("This is WKT 2. For a shapefile or for ArcGIS, use --format esri.")
