"""``isocol design`` and ``isocol compare``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from .. import checks
from ..errors import IsocolError, require
from . import options, study_areas
from .declarations import Argument, Option
from .pictures import save
from .terminal import note, print_table

if TYPE_CHECKING:
    import pandas as pd

    from ..distortions.comparison import Report
    from ..distortions.study_area import StudyArea
    from ..zones.system import Rated

LINE = 45.0, 1000.0  # the azimuth and length for a design's T − t and S − s
_FOOT = 0.3048  # metres

Tolerances = Annotated[
    list[str] | None,
    Option(
        metavar="PPM,PPM",
        help="Also show what share of the region is within each of these scale errors.",
    ),
]


def listed_tolerances(texts: list[str] | None) -> list[float]:
    words = " ".join(texts or ()).replace(",", " ").split()
    return sorted(checks.positive("A tolerance", study_areas.metres_or_name(w)) for w in words)


RegionDatum = Annotated[
    str | None,
    Option(metavar="NAME", help="The datum. The default is the region's datum, or else WGS 84."),
]


class ProjectionOptions(NamedTuple):
    """The fields of ``DesignOptions`` that hold for a design, and for each zone of a system."""

    degree: Annotated[
        int, Option(metavar="N", help="The degree of the series, for the method chebyshev.")
    ] = 10
    worst_ppm: Annotated[
        float | None,
        Option(
            metavar="PPM",
            help="The largest scale error that is allowed anywhere, for the objective share. "
            "The default is 1.5 times the smallest worst error that the method can reach.",
        ),
    ] = None
    margin: Annotated[
        float,
        Option(
            metavar="DEGREES",
            help="How far a series remains valid beyond the region's bounding box.",
        ),
    ] = 0.5
    margin_ppm: Annotated[
        float,
        Option(metavar="PPM", help="The largest scale error that is allowed within that margin."),
    ] = 100_000
    rounded: Annotated[
        bool, Option("--rounded", help="Find round parameters that are short enough to publish.")
    ] = False
    unit: Annotated[
        str,
        Option(
            metavar="NAME",
            help="The unit of the coordinates: m, ft (the international foot) or ftUS (the US "
            "survey foot).",
        ),
    ] = "m"
    false_easting: Annotated[
        float | None,
        Option(
            metavar="LENGTH",
            help="The false easting. The default is a round number that keeps all eastings "
            "positive.",
        ),
    ] = None
    false_northing: Annotated[
        float | None,
        Option(
            metavar="LENGTH",
            help="The false northing. The default is a round number that keeps all northings "
            "positive.",
        ),
    ] = None
    name: Annotated[
        str | None,
        Option(
            metavar="TEXT",
            help="The name of the result. The default is the name of the output file.",
        ),
    ] = None


class Aims(NamedTuple):
    """What a design is to be: the other fields of ``DesignOptions``."""

    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="The kind of projection: chebyshev, composite, regression or polyconic; or "
            "one that every GIS knows: conic, transverse-mercator, oblique-mercator or "
            "stereographic. The method standard chooses the best of those four.",
        ),
    ] = "chebyshev"
    objective: Annotated[
        str,
        Option(
            metavar="NAME",
            help="What the design aims at: max (the smallest worst scale error), rms (the "
            "smallest RMS scale error), or share (the greatest share within --tolerance).",
        ),
    ] = "max"
    tolerance: Annotated[
        float | None,
        Option(
            metavar="PPM",
            help="The scale error that is allowed, for the objective share. 1 ppm is 1 mm in 1 km.",
        ),
    ] = None


class Outputs(NamedTuple):
    plot: options.Plot = None
    report: Annotated[
        Path | None,
        Option(
            "--report",
            metavar="FILE",
            help="Also write a report, as one .html page that needs no other file.",
        ),
    ] = None
    overwrite: options.Overwrite = False

    def check(self, output: Path | None) -> None:
        options.check_outputs(self.overwrite, output, self.plot)
        if self.report:
            if self.report.suffix.lower() not in (".html", ".htm"):
                raise IsocolError(
                    f"A report is a web page, but its name is {self.report.name}. Give a name "
                    "that ends in .html."
                )
            options.check_outputs(self.overwrite, self.report)
            require("matplotlib", "plot", "A report")

    def write(self, content: "Report", is_world: bool = False) -> None:
        if self.plot:
            from ..plot.globe import world_map
            from ..plot.regions import overview

            drawn, study, limits = content.drawn, content.study, content.tolerances
            axes = world_map(drawn[0]) if is_world else overview(drawn, study, limits)
            save(axes, self.plot, self.overwrite)
        if self.report:
            from ..plot.report import page

            options.write_text(page(content), self.report, self.overwrite)
            note(f"Wrote {self.report}.")


def _note_line(table: "pd.DataFrame", line: tuple[float, float]) -> None:
    if "arc_to_chord_max_arcsec" in table:
        azimuth, length = line
        note(f"T−t and S−s are for a line of {length:g} m at an azimuth of {azimuth:g}°.")


def note_foot(result: "Rated") -> None:
    if result.unit == _FOOT:
        note("The unit is the international foot. For the US survey foot, give --unit ftUS.")


def print_comparison(
    table: "pd.DataFrame", study: "StudyArea", line: tuple[float, float] = LINE
) -> None:
    from ..distortions import captions

    print_table(captions.rows(table, study))
    _note_line(table, line)
    if study.ground is not None:
        note("The scale errors are at ground level. T−t and S−s are on the ellipsoid.")


def _print_regression(study: "StudyArea", margin: float) -> None:
    from ..designs.regression import regress

    figures = regress(study.region, margin)._asdict()
    print_table([[key, f"{value:.10g}"] for key, value in figures.items()])
    print()


def design(
    region: Annotated[str, Argument(metavar="REGION", help=study_areas.REGION)],
    *,
    output: Annotated[Path | None, options.output("Save the projection as .json.")] = None,
    aims: Aims,
    form: ProjectionOptions,
    datum: RegionDatum = None,
    judged: study_areas.StudyOptions,
    tolerances: Tolerances = None,
    outputs: Outputs,
) -> None:
    """Design the best projection for a region or a corridor.

    Example: isocol design route.geojson --buffer 10000 -o route.json
    """
    from ..designs import designer
    from ..distortions import captions, comparison
    from ..export import publication
    from ..zones.official import UTM

    if output and output.suffix.lower() != ".json":
        raise IsocolError(
            f"A projection is saved as JSON, but the output is {output.name}. Give a name "
            "that ends in .json. `isocol export` can then write the projection as WKT."
        )
    outputs.check(output)
    aimed = [] if aims.tolerance is None else [checks.positive("A tolerance", aims.tolerance)]
    asked = aimed + listed_tolerances(tolerances)
    tolerance = aims.tolerance if aims.objective == "share" else None
    form = form._replace(name=form.name or (output.stem if output else None))
    aims = aims._replace(tolerance=tolerance)
    design_options = designer.DesignOptions(**aims._asdict(), **form._asdict())
    study = judged.study_area(region, datum)
    if judged.weights and design_options.ignores_weights:
        note(designer.UNWEIGHTED)
    if aimed and aims.objective != "share":
        note(
            "Here --tolerance only adds a row to the table. To design for that "
            "tolerance, add --objective share."
        )
    best = designer.design(study, design_options)
    drawn = [best, *designer.rivals(best, study, design_options)]
    has_zones = best.is_conformal and not study.region.reaches_pole
    compared = comparison.entries([*drawn, *[UTM] * has_zones], study)
    extra = [] if tolerances else comparison.telling_tolerances(compared)
    table = comparison.table(compared, comparison.all_tolerances(asked + extra), *LINE)
    if aims.method == "regression":
        _print_regression(study, form.margin)
    print_comparison(table, study)
    print()
    print_table(publication.parameters(best), left=2)
    note_foot(best)
    if output:
        best.save(output, overwrite=outputs.overwrite)
        note(
            f"Wrote {output}, on the datum {best.datum}. You can give this file wherever "
            "isocol asks for a projection."
        )
    else:
        note("The design was not saved. To save it, add -o FILE.json.")
    aim = design_options.aim(captions.what_weighs(study) if judged.weights else "region")
    content = comparison.Report(
        best.name, study, compared, table, compared[:1], drawn, asked, LINE, aim
    )
    outputs.write(content, is_world=not best.is_conformal)


def chosen(spec: str, fit: str | None = None) -> "Rated | str":
    """``"utm"`` stays a word until the region is known."""
    if spec.lower() == "utm":
        return spec
    return options.rated(spec, fit=fit if spec.endswith((".csv", "ginzburg6")) else None)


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
            metavar="PROJECTION...",
            help="The projections or systems of zones to compare. 'utm' stands for the UTM "
            "zones of the region.",
        ),
    ],
    *,
    region: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help=f"{study_areas.REGION} The default is the area of the first projection, or "
            "the zones of the first system.",
        ),
    ] = None,
    judged: study_areas.StudyOptions,
    tolerances: Tolerances = None,
    azimuth: options.Azimuth = 45.0,
    length: options.Length = 1000.0,
    form: Annotated[
        str | None,
        Option(
            "--format",
            metavar="NAME",
            help="The format of the result: table (the default), csv or json.",
        ),
    ] = None,
    output: Annotated[
        Path | None, options.output("Write the table to a .csv or .json file.")
    ] = None,
    fit: options.Fit = None,
    outputs: Outputs,
) -> None:
    """Compare the distortion of projections over a region.

    Example: isocol compare turkey-cp turkey-optimal utm --region turkey.geojson
    """
    from ..distortions import comparison

    forms = ("csv", "json") if output else ("table", "csv", "json")
    form = checks.choice(
        "format", form or (output.suffix[1:].lower() if output else "table"), forms
    )
    outputs.check(output)
    asked = listed_tolerances(tolerances)
    given = [chosen(spec, fit) for spec in projections]
    single = [p for p in given if not isinstance(p, str)]
    if not single and not region:
        raise IsocolError(
            "UTM alone has no area to compare over. Give --region, or add another projection."
        )
    if not region:
        edges = options.box_text(single[0].area)
        note(
            f"The comparison is over the area of {single[0].name}, {edges}. To use "
            "another region, give --region."
        )
    study = judged.study_area(region or study_areas.own_region(single[0]))
    compared = comparison.entries(given, study)
    table = comparison.table(compared, comparison.all_tolerances(asked), azimuth, length)
    if form == "table":
        print_comparison(table, study, (azimuth, length))
    elif output:
        options.write_text(_as_text(table, form), output, outputs.overwrite)
    else:
        print(_as_text(table, form), end="")
    defined = [entry for entry, p in zip(compared, given, strict=True) if not isinstance(p, str)]
    title, line = "Projections compared", (azimuth, length)
    drawn = [entry.projection for entry in compared]
    outputs.write(comparison.Report(title, study, compared, table, defined, drawn, asked, line))
