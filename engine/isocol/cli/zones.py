"""``isocol zones``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..errors import IsocolError
from . import designs, options, study_areas
from .declarations import Argument, Option
from .terminal import note, print_table

if TYPE_CHECKING:
    from ..designs.zoning.request import ZoneOptions


def _aim(asked: "ZoneOptions", is_route: bool) -> str:
    within = f"within {asked.tolerance:g} ppm"
    if is_route and asked.count:
        return f"The least worst scale error with {asked.count} sections"
    if is_route:
        return f"The fewest sections that keep the whole corridor {within}"
    if asked.count:
        return f"The greatest share {within} with {asked.count} zones"
    return f"The fewest zones that keep {asked.share * 100:g}% {within}"


def zones(
    units: Annotated[
        str,
        Argument(
            metavar="UNITS",
            help="A vector file of counties or the like, one outline, a box W,S,E,N, or a line.",
        ),
    ],
    *,
    output: Annotated[Path | None, options.output("Save the system as .json.")] = None,
    tolerance: Annotated[float, Option(metavar="PPM", help="The scale error to keep within.")] = 20,
    count: Annotated[
        int | None, Option(metavar="N", help="The best system of N zones, in place of the fewest.")
    ] = None,
    share: Annotated[
        float,
        Option(metavar="0..1", help="How much of the area, and of the weights, must be within it."),
    ] = 0.99,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="standard, the best of conic, transverse-mercator, oblique-mercator and "
            "stereographic for each zone; one of those; chebyshev; or composite.",
        ),
    ] = "standard",
    overlap: Annotated[
        float, Option(metavar="METRES", help="How much of a line two neighbouring sections share.")
    ] = 0.0,
    form: designs.ProjectionOptions,
    datum: designs.RegionDatum = None,
    judged: study_areas.StudyOptions,
    official: Annotated[
        list[str] | None,
        Option(
            metavar="SYSTEM",
            help="Compare with this, in place of UTM: codes such as EPSG:5253-5259, polygons with "
            "a column of CRSs, a saved system, or a projection. Repeatable.",
        ),
    ] = None,
    tolerances: designs.Tolerances = None,
    outputs: designs.Outputs,
) -> None:
    """Design a system of zones, or cut a route into sections.

    Example: isocol zones counties.geojson --tolerance 20 --heights dem.tif -o system.json
    """
    from ..designs.designer import DesignOptions
    from ..designs.zoning.designer import design_system
    from ..designs.zoning.request import ZoneOptions
    from ..distortions import comparison
    from ..distortions.zone_figures import zone_rows
    from ..regions.routes import is_route
    from ..zones.official import UTM

    if output and output.suffix.lower() != ".json":
        raise IsocolError(
            f"A system is saved as JSON, so end {output.name} in .json. "
            "`isocol export` makes WKT and a vector file of it."
        )
    outputs.check(output)
    shared = form._replace(name=form.name or (output.stem if output else None))._asdict()
    asked = ZoneOptions(
        worst_ppm=shared.pop("worst_ppm"),
        each=DesignOptions(method=method, **shared),
        tolerance=tolerance,
        count=count,
        share=share,
        overlap=overlap,
        buffer=judged.part.buffer,
    )
    limits = [tolerance, *designs.listed_tolerances(tolerances)]
    rivals = [designs.chosen(spec) for spec in official or [UTM]]
    study = judged.study_area(units, datum)
    system = design_system(study, asked, shows_progress=True)
    if output:  # before the comparison, which may fail
        system.save(output, overwrite=outputs.overwrite)
    compared = comparison.entries([system, *rivals], study)
    table = comparison.table(compared, comparison.all_tolerances(limits), *designs.LINE)
    designs.print_comparison(table, study)
    print()
    print_table(zone_rows(compared[0], tolerance))
    if output:
        note(f"Wrote {output}, on {system.datum}. Use it wherever a projection is asked for.")
    else:
        note("Nothing was saved: -o FILE.json keeps the system.")
    drawn, aim = [entry.projection for entry in compared], _aim(asked, is_route(study.region))
    outputs.write(
        comparison.Report(
            system.name, study, compared, table, compared[:1], drawn, limits, designs.LINE, aim
        )
    )
