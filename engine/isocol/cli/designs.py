"""``isocol design`` and ``isocol compare``."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import IsocolError
from ..files.options import ReadOptions
from . import options
from .terminal import note, print_table

_REGION = "A vector file, a list of a line's points, or a box W,S,E,N."
Heights = Annotated[
    str | None,
    Option(
        metavar="RASTER",
        help="Work at ground level: a raster of ellipsoidal heights, one height in metres, or "
        "'own' for the region's.",
    ),
]

_QUANTITIES = {
    "scale": "Scale error, {} (ppm)",
    "convergence": "Convergence, {} (°)",
    "arc_to_chord": "T−t, {} (″)",
    "distance_distortion": "S−s, {} (m)",
    "areal_scale": "Areal scale, {}",
    "angular_distortion": "Angular distortion, {} (°)",
}


def _row(column: str, values: Any) -> list[str]:
    if column.startswith(("within", "coverage")):
        title, form = column.replace("_", " ").capitalize(), ".1%"
    else:
        quantity = next(key for key in _QUANTITIES if column.startswith(key))
        title = _QUANTITIES[quantity].format(
            column.removeprefix(quantity).split("_")[1].replace("rms", "RMS")
        )
        form = "z.1f" if quantity == "scale" else "z.3f"
    return [title, *("-" if math.isnan(value) else format(value, form) for value in values)]


def _print_comparison(table: Any) -> None:
    shown = [column for column in table if column != "coverage" or table[column].min() < 1]
    print_table([["", *table.index], *(_row(column, table[column]) for column in shown)])


def _draw(projections: list[Any], region: Any, heights: Any, path: Path, overwrite: bool) -> None:
    from ..plot.regions import overview
    from .pictures import save

    save(overview(projections, region, heights), path, overwrite)


def design(
    region: Annotated[str, Argument(metavar="REGION", help=_REGION)],
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Save the projection as .json.")
    ] = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME", help="chebyshev, conic, transverse-mercator, composite or regression."
        ),
    ] = "chebyshev",
    degree: Annotated[int, Option(metavar="N", help="Of the chebyshev series.")] = 10,
    objective: Annotated[
        str, Option(metavar="NAME", help="The scale error to minimise: max or rms.")
    ] = "max",
    buffer: options.Buffer = 0.0,
    heights: Heights = None,
    margin: Annotated[
        float, Option(metavar="DEGREES", help="How far the domain reaches beyond the region's box.")
    ] = 0.5,
    margin_ppm: Annotated[
        float, Option(metavar="PPM", help="The greatest scale error allowed there.")
    ] = 100_000,
    datum: Annotated[
        str | None, Option(metavar="NAME", help="By default the region's, or WGS 84.")
    ] = None,
    false_easting: Annotated[
        float | None, Option(metavar="METRES", help="By default, round and large enough.")
    ] = None,
    false_northing: Annotated[float | None, Option(metavar="METRES", help="Likewise.")] = None,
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
    overwrite: options.Overwrite = False,
) -> None:
    """Design the best projection for a region or a corridor.

    Example: isocol design route.geojson --buffer 10000 -o route.json
    """
    import dataclasses

    from ..operations import comparison
    from ..operations.optimisation import designer, regression

    if output and output.suffix.lower() != ".json":
        raise IsocolError(
            f"A projection is saved as JSON, so end {output.name} in .json. "
            "`isocol export` makes WKT of it."
        )
    options.check_outputs(overwrite, output, plot)
    reading = ReadOptions(columns, grads, decimal, encoding, sheet, strict)
    area = options.region(region, source, buffer, datum, reading)
    ground = options.heights(heights)
    name = name or (output.stem if output else None)
    best = designer.design(
        area,
        method,
        degree,
        objective,
        ground,
        margin,
        margin_ppm,
        false_easting,
        false_northing,
        name,
    )
    rivals = [
        dataclasses.replace(
            designer.design(area, family, objective=objective, heights=ground), name=title
        )
        for family, title in (("conic", "best conic"), ("transverse-mercator", "single TM"))
    ]
    table = comparison.compare([best, *rivals, comparison.UTM], area, ground, 45.0, 1000.0)
    if method == "regression":
        print_table(
            [
                [key, f"{value:.10g}"]
                for key, value in regression.regress(area, margin)._asdict().items()
            ]
        )
        print()
    _print_comparison(table)
    if output:
        best.save(output, overwrite=overwrite)
        note(f"Wrote {output}, on {best.datum}. Use it wherever a projection is asked for.")
    else:
        note("Nothing was saved: -o FILE.json keeps the design.")
    if plot:
        _draw([best, *rivals], area, ground, plot, overwrite)


def compare(
    projections: Annotated[
        list[str],
        Argument(
            metavar="PROJECTION...", help="Any projections; 'utm' for the region's UTM zones."
        ),
    ],
    region: Annotated[
        str | None,
        Option(metavar="FILE", help=f"{_REGION} By default, the first projection's area."),
    ] = None,
    buffer: options.Buffer = 0.0,
    heights: Heights = None,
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
    overwrite: options.Overwrite = False,
) -> None:
    """Compare the distortion of projections over a region.

    Example: isocol compare turkey-cp turkey-optimal utm --region turkey.geojson
    """
    from .. import checks
    from ..atomic import replacing
    from ..files.inputs import as_region
    from ..operations import comparison

    forms = ("csv", "json") if output else ("table", "csv", "json")
    form = checks.choice(
        "format", form or (output.suffix[1:].lower() if output else "table"), forms
    )
    options.check_outputs(overwrite, output, plot)
    chosen = [
        spec
        if spec.lower() == comparison.UTM
        else options.projection(spec, fit=fit if spec.endswith((".csv", "ginzburg6")) else None)
        for spec in projections
    ]
    single = [p for p in chosen if not isinstance(p, str)]
    if not single and (plot or not region):
        raise IsocolError(
            "UTM alone has no area and no picture. Give --region, or another projection."
        )
    reading = ReadOptions(columns, grads, decimal, encoding, sheet, strict)
    area = (
        options.region(region, source, buffer, None, reading)
        if region
        else as_region(single[0].area, None, buffer, None, reading)
    )
    if not region:
        note(
            f"Over the area of {single[0].name}, "
            f"{','.join(f'{edge:g}' for edge in single[0].area)}; --region gives another."
        )
    ground = options.heights(heights)
    table = comparison.compare(chosen, area, ground, azimuth, length)
    if form == "table":
        _print_comparison(table)
    else:
        text = (
            table.to_csv(lineterminator="\n")
            if form == "csv"
            else table.reset_index().to_json(orient="records", indent=2) + "\n"
        )
        if output:
            with replacing(output, overwrite) as temporary:
                temporary.write_text(text, encoding="utf-8")
        else:
            print(text, end="")
    if plot:
        _draw(single, area, ground, plot, overwrite)
