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
    if asked.count:
        aim = asked.for_zone("max" if is_route else "share").aim("region")
        return f"{aim}, in {asked.count} {'sections' if is_route else 'zones'}"
    if is_route:
        return f"The fewest sections that keep the whole corridor {within}"
    return f"The fewest zones that keep {asked.share * 100:g}% of the region {within}"


def zones(
    units: Annotated[
        str,
        Argument(
            metavar="UNITS",
            help="A vector file of polygons that must stay whole, such as counties. You can also "
            "give a single outline, a box W,S,E,N, or the line of a route.",
        ),
    ],
    *,
    output: Annotated[Path | None, options.output("Save the system as .json.")] = None,
    tolerance: Annotated[
        float,
        Option(metavar="PPM", help="The scale error that is allowed. 1 ppm is 1 mm in 1 km."),
    ] = 20,
    count: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Design the best system of N zones. Without this option, the system has the "
            "fewest zones that keep the tolerance.",
        ),
    ] = None,
    share: Annotated[
        float,
        Option(
            metavar="0..1",
            help="The part of the area, and of the weights, that must be within the tolerance.",
        ),
    ] = 0.99,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="The kind of projection: conic, transverse-mercator, oblique-mercator, "
            "stereographic, chebyshev or composite. With standard, each zone gets the best of the "
            "first four.",
        ),
    ] = "standard",
    objective: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="What each zone's projection aims at: share (the greatest share within the "
            "tolerance), max (the smallest worst error) or rms (the smallest RMS error). The "
            "default is share for polygons, and max for a line.",
        ),
    ] = None,
    overlap: Annotated[
        float,
        Option(metavar="METRES", help="The length of line that two neighbouring sections share."),
    ] = 0.0,
    form: designs.ProjectionOptions,
    datum: designs.RegionDatum = None,
    judged: study_areas.StudyOptions,
    official: Annotated[
        list[str] | None,
        Option(
            metavar="SYSTEM",
            help="Compare the result with this system instead of UTM. Give codes such as "
            "EPSG:5253-5259, polygons with a column of CRSs, a saved system, or a projection. "
            "You can repeat this option.",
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
            f"A system is saved as JSON, but the output is {output.name}. Give a name that ends in "
            ".json. `isocol export` can then write the system as WKT and as a vector file."
        )
    outputs.check(output)
    shared = form._replace(name=form.name or (output.stem if output else None))._asdict()
    asked = ZoneOptions(
        worst_ppm=shared.pop("worst_ppm"),
        each=DesignOptions(method=method, **shared),
        objective=objective,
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
    designs.note_foot(system)
    if output:
        note(
            f"Wrote {output}, on the datum {system.datum}. The commands info, compare, plot, "
            "distortion, transform and export take this file in place of a projection."
        )
    else:
        note("The system was not saved. To save it, add -o FILE.json.")
    drawn, aim = [entry.projection for entry in compared], _aim(asked, is_route(study.region))
    outputs.write(
        comparison.Report(
            system.name, study, compared, table, compared[:1], drawn, limits, designs.LINE, aim
        )
    )
