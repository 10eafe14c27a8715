"""``isocol design`` and ``isocol compare``."""

import contextlib
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .. import checks
from ..errors import IsocolError, require
from ..io.common.options import ReadOptions
from . import options, study_areas
from .pictures import save
from .terminal import note, print_table

if TYPE_CHECKING:
    import pandas as pd

    from ..designs.designer import DesignOptions
    from ..distortions.study_area import StudyArea
    from ..plot.report import Report
    from ..projections.base import Projection

_LINE = 45.0, 1000.0  # the azimuth and length for a design's T − t and S − s
_RIVALS = {"conic": "best conic", "transverse-mercator": "single TM"}
_WORLD_RIVALS = "ginzburg6", "ginzburg5"

ReportFile = Annotated[
    Path | None,
    Option("--report", metavar="FILE", help="Also write a self-contained .html page of it all."),
]
Tolerances = Annotated[
    list[str] | None,
    Option(metavar="PPM,PPM", help="Also give the shares within these scale errors."),
]


def _tolerances(texts: list[str] | None) -> list[float]:
    words = " ".join(texts or ()).replace(",", " ").split()
    return [checks.positive("A tolerance", study_areas.metres_or_name(word)) for word in words]


def _check_outputs(
    overwrite: bool, output: Path | None, plot: Path | None, report: Path | None
) -> None:
    from ..atomic import check_target

    options.check_outputs(overwrite, output, plot)
    if report:
        if report.suffix.lower() not in (".html", ".htm"):
            raise IsocolError(f"A report is a web page, so end {report.name} in .html.")
        check_target(report, overwrite)
        require("matplotlib", "plot", "A report")


def _write(text: str, path: Path, overwrite: bool) -> None:
    from ..atomic import replacing

    with replacing(path, overwrite) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _write_report(report: "Report", path: Path, overwrite: bool) -> None:
    from ..plot.report import page

    _write(page(report), path, overwrite)
    note(f"Wrote {path}.")


def _rivals(
    best: "Projection", study: "StudyArea", design_options: "DesignOptions"
) -> list["Projection"]:
    """What one would use otherwise: the best of the classical families, or two world maps."""
    from ..designs import designer
    from ..projections.base import altered, traits_of
    from ..projections.lookup import projection

    if design_options.method == "polyconic":
        middle = traits_of(best).central_meridian
        return [altered(projection(name), origin_longitude=middle) for name in _WORLD_RIVALS]
    plain = designer.DesignOptions(
        objective=design_options.objective, tolerance=design_options.tolerance
    )
    rivals = []
    for method, name in _RIVALS.items():
        # One that cannot keep under the design's limit gets the default one.
        for cap in dict.fromkeys((design_options.worst_ppm, None)):
            rival = dataclasses.replace(plain, method=method, name=name, worst_ppm=cap)
            with contextlib.suppress(IsocolError):  # or that family cannot serve this region
                rivals.append(designer.design(study, rival))
                break
    return rivals


def _print_comparison(table: "pd.DataFrame", study: "StudyArea") -> None:
    from ..distortions import captions

    print_table(captions.rows(table, study))
    if study.ground is not None:
        note("The scale errors are at ground level. T−t and S−s are on the ellipsoid.")


def _print_regression(study: "StudyArea", margin: float) -> None:
    from ..designs.regression import regress

    figures = regress(study.region, margin)._asdict()
    print_table([[key, f"{value:.10g}"] for key, value in figures.items()])
    print()


def design(
    region: Annotated[str, Argument(metavar="REGION", help=study_areas.REGION)],
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Save the projection as .json.")
    ] = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="chebyshev, composite, regression or polyconic; or, for any software, conic, "
            "transverse-mercator, oblique-mercator, stereographic, or standard: the best "
            "of the four.",
        ),
    ] = "chebyshev",
    degree: Annotated[int, Option(metavar="N", help="Of the chebyshev series.")] = 10,
    objective: Annotated[
        str,
        Option(
            metavar="NAME",
            help="The least max or rms scale error, or the greatest share within --tolerance.",
        ),
    ] = "max",
    tolerance: Annotated[
        float | None, Option(metavar="PPM", help="The scale error that the share is within.")
    ] = None,
    worst_ppm: Annotated[
        float | None,
        Option(metavar="PPM", help="The share's limit on the worst error: 1.5 times the least."),
    ] = None,
    weights: study_areas.Weights = None,
    weights_option: study_areas.WeightsOption = None,
    where: study_areas.Where = None,
    mainland: study_areas.Mainland = False,
    buffer: options.Buffer = 0.0,
    heights: study_areas.Heights = None,
    geoid: study_areas.Geoid = None,
    margin: Annotated[
        float, Option(metavar="DEGREES", help="How far the domain reaches beyond the region's box.")
    ] = 0.5,
    margin_ppm: Annotated[
        float, Option(metavar="PPM", help="The greatest scale error allowed there.")
    ] = 100_000,
    datum: Annotated[
        str | None, Option(metavar="NAME", help="By default the region's, or WGS 84.")
    ] = None,
    rounded: Annotated[bool, Option("--rounded", help="Find parameters fit to publish.")] = False,
    unit: Annotated[str, Option(metavar="NAME", help="The map's: m, ft or ftUS.")] = "m",
    false_easting: Annotated[
        float | None, Option(metavar="LENGTH", help="By default, round and large enough.")
    ] = None,
    false_northing: Annotated[float | None, Option(metavar="LENGTH", help="Likewise.")] = None,
    name: Annotated[
        str | None, Option(metavar="TEXT", help="By default, the output's name.")
    ] = None,
    source: options.Source = None,
    columns: options.Columns = None,
    grads: options.Grads = False,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    strict: options.Strict = False,
    plot: options.Plot = None,
    report: ReportFile = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Design the best projection for a region or a corridor.

    Example: isocol design route.geojson --buffer 10000 -o route.json
    """
    from ..designs import designer
    from ..distortions import captions, comparison
    from ..export import publication
    from ..inputs.study_areas import as_study_area

    if output and output.suffix.lower() != ".json":
        raise IsocolError(
            f"A projection is saved as JSON, so end {output.name} in .json. "
            "`isocol export` makes WKT of it."
        )
    _check_outputs(overwrite, output, plot, report)
    design_options = designer.DesignOptions(
        method=method,
        degree=degree,
        objective=objective,
        tolerance=tolerance if objective == "share" else None,
        worst_ppm=worst_ppm,
        margin=margin,
        margin_ppm=margin_ppm,
        rounded=rounded,
        unit=unit,
        false_easting=false_easting,
        false_northing=false_northing,
        name=name or (output.stem if output else None),
    )
    asked = [] if tolerance is None else [tolerance]
    limits = comparison.all_tolerances(asked)
    study = as_study_area(
        study_areas.box_or_file(region),
        crs=source,
        datum=datum,
        reading=ReadOptions(columns, grads, decimal, encoding, sheet, strict, where or ()),
        mainland=mainland,
        buffer=buffer,
        heights=study_areas.metres_or_name(heights),
        geoid=study_areas.metres_or_name(geoid),
        weights=weights,
        about_weights=weights_option or (),
    )
    study_areas.tell(study.notes, study.ground)
    if weights and design_options.ignores_weights:
        note(designer.UNWEIGHTED)
    if asked and objective != "share":
        note("--tolerance adds a row to the table. It shapes the design with --objective share.")
    best = designer.design(study, design_options)
    drawn = [best, *_rivals(best, study, design_options)]
    has_zones = best.is_conformal and not study.region.reaches_pole
    compared = comparison.entries([*drawn, *[comparison.UTM] * has_zones], study)
    table = comparison.table(compared, limits, *_LINE)
    if method == "regression":
        _print_regression(study, margin)
    _print_comparison(table, study)
    print()
    print_table(publication.parameters(best), left=2)
    if output:
        best.save(output, overwrite=overwrite)
        note(f"Wrote {output}, on {best.datum}. Use it wherever a projection is asked for.")
    else:
        note("Nothing was saved: -o FILE.json keeps the design.")
    if plot:
        from ..plot import world
        from ..plot.regions import overview

        save(overview(drawn, study) if best.is_conformal else world(best), plot, overwrite)
    if report:
        from ..plot.report import Report

        aim = design_options.aim(captions.what_weighs(study) if weights else "region")
        content = Report(best.name, study, compared, table, compared[:1], drawn, asked, _LINE, aim)
        _write_report(content, report, overwrite)


def _chosen(spec: str, fit: str | None) -> "Projection | str":
    if spec.lower() == "utm":
        return spec
    return options.projection(spec, fit=fit if spec.endswith((".csv", "ginzburg6")) else None)


def _as_text(table: "pd.DataFrame", form: str) -> str:
    if form == "json":
        return table.reset_index().to_json(orient="records", indent=2) + "\n"
    # A spreadsheet would run a name that starts like a formula.
    names = [f"'{name}" if name.startswith(tuple("=+-@\t\r")) else name for name in table.index]
    return table.rename(index=dict(zip(table.index, names, strict=True))).to_csv(
        lineterminator="\n"
    )


def compare(
    projections: Annotated[
        list[str],
        Argument(
            metavar="PROJECTION...", help="Any projections; 'utm' for the region's UTM zones."
        ),
    ],
    region: Annotated[
        str | None,
        Option(
            metavar="FILE", help=f"{study_areas.REGION} By default, the first projection's area."
        ),
    ] = None,
    where: study_areas.Where = None,
    mainland: study_areas.Mainland = False,
    buffer: options.Buffer = 0.0,
    heights: study_areas.Heights = None,
    geoid: study_areas.Geoid = None,
    weights: study_areas.Weights = None,
    weights_option: study_areas.WeightsOption = None,
    tolerances: Tolerances = None,
    azimuth: options.Azimuth = 45.0,
    length: options.Length = 1000.0,
    form: Annotated[
        str | None, Option("--format", metavar="NAME", help="table (the default), csv or json.")
    ] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Write a .csv or a .json.")
    ] = None,
    source: options.Source = None,
    columns: options.Columns = None,
    grads: options.Grads = False,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    strict: options.Strict = False,
    fit: options.Fit = None,
    plot: options.Plot = None,
    report: ReportFile = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Compare the distortion of projections over a region.

    Example: isocol compare turkey-cp turkey-optimal utm --region turkey.geojson
    """
    from ..distortions import comparison
    from ..inputs.study_areas import as_study_area

    forms = ("csv", "json") if output else ("table", "csv", "json")
    form = checks.choice(
        "format", form or (output.suffix[1:].lower() if output else "table"), forms
    )
    _check_outputs(overwrite, output, plot, report)
    asked = _tolerances(tolerances)
    chosen = [_chosen(spec, fit) for spec in projections]
    single = [p for p in chosen if not isinstance(p, str)]
    if not single and (plot or report or not region):
        raise IsocolError(
            "UTM alone has no area and no picture. Give --region, or another projection."
        )
    if not region:
        edges = ",".join(f"{edge:g}" for edge in single[0].area)
        note(f"Over the area of {single[0].name}, {edges}; --region gives another.")
    study = as_study_area(
        study_areas.box_or_file(region) if region else single[0].area,
        crs=source if region else None,
        reading=ReadOptions(columns, grads, decimal, encoding, sheet, strict, where or ()),
        mainland=mainland,
        buffer=buffer,
        heights=study_areas.metres_or_name(heights),
        geoid=study_areas.metres_or_name(geoid),
        weights=weights,
        about_weights=weights_option or (),
    )
    study_areas.tell(study.notes, study.ground)
    compared = comparison.entries(chosen, study)
    table = comparison.table(compared, comparison.all_tolerances(asked), azimuth, length)
    if form == "table":
        _print_comparison(table, study)
    elif output:
        _write(_as_text(table, form), output, overwrite)
    else:
        print(_as_text(table, form), end="")
    if plot:
        from ..plot.regions import overview

        save(overview(single, study), plot, overwrite)
    if report:
        from ..plot.report import Report

        defined = [
            entry for entry, p in zip(compared, chosen, strict=True) if not isinstance(p, str)
        ]
        title = "Projections compared"
        content = Report(title, study, compared, table, defined, single, asked, (azimuth, length))
        _write_report(content, report, overwrite)
