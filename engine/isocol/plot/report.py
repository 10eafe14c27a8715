"""A comparison as one page of HTML, which needs no other file and runs no script."""

import base64
import io
import itertools
import math
from collections.abc import Iterator, Sequence
from html import escape
from importlib import resources

import numpy as np
import shapely

from ..crs.datum_grids import grid_note
from ..distortions import captions
from ..distortions.comparison import Entry, Report
from ..distortions.ground import Ground, Surface
from ..distortions.study_area import StudyArea
from ..distortions.zone_figures import zone_rows
from ..export import publication
from ..projections import definition
from ..projections.base import Projection, traits_of
from ..rasters.raster import Raster
from ..regions import sphere
from ..regions.percentages import percent
from ..regions.routes import is_route
from ..version import __version__
from ..zones.system import ZoneSystem
from .canvas import AxesLike, figure_of, short
from .globe import world_map
from .regions import overview
from .shares import shares
from .sources import is_world_map

_TOWNS = 20
_DPI = 150
_SERIES = (
    "Measured from the false origin, northing + i·easting = scale factor × Σ "
    "aₖwᵏ metres. The real part of w is the isometric latitude, and the "
    "imaginary part is the longitude. Both are in radians from the origin."
)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _tag(name: str, text: str) -> str:
    """Every text reaches the page through here, so a user's stays text."""
    return f"<{name}>{escape(text)}</{name}>"


def _table(rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> str:
    """Of figures under a header, or of plain text without one."""
    head = f"<thead><tr>{''.join(_tag('th', cell) for cell in header)}</tr></thead>" * bool(header)
    body = "\n".join(
        f"<tr>{_tag('th', first)}{''.join(_tag('td', cell) for cell in rest)}</tr>"
        for first, *rest in rows
    )
    kind = "figures" if header else "text"
    return f'<div class="wide"><table class="{kind}">{head}<tbody>\n{body}\n</tbody></table></div>'


def _picture(axes: AxesLike, description: str) -> str:
    from matplotlib import pyplot

    figure, data = figure_of(axes), io.BytesIO()
    figure.savefig(data, format="png", dpi=_DPI, bbox_inches="tight", pad_inches=0.12)
    pyplot.close(figure)
    pixels = int.from_bytes(data.getvalue()[16:20])  # the width, in PNG's header
    encoded = base64.b64encode(data.getvalue()).decode()
    size = f'width="{pixels * 100 // _DPI}"'
    return f'<img alt="{escape(description)}" {size} src="data:image/png;base64,{encoded}">'


def _file_name(source: str) -> str:
    """Without its folder, which is nothing to a reader and may be private."""
    return source.replace("\\", "/").rpartition("/")[2]


def _surface(surface: Surface | str) -> str:
    if isinstance(surface, Raster):
        return _file_name(surface.name)
    return "the region's own" if isinstance(surface, str) else f"{surface:g} m"


def _level(ground: Ground | None) -> str:
    if ground is None:
        return "On the ellipsoid"
    geoid = "EGM96" if ground.is_global else _surface(ground.geoid)
    level = f"On the ground. Heights: {_surface(ground.heights)}"
    return f"{level}. Geoid: {geoid}" if ground.geoid else f"{level}, taken as ellipsoidal"


def _extent_word(study: StudyArea) -> str:
    return ("points", "length", "area")[shapely.get_dimensions(study.region.shape)]


def _summary(report: Report) -> str:
    """Of the first projection."""
    entry, errors = report.compared[0], report.compared[0].over_region
    if not entry.projection.is_conformal:
        return f"The Airy–Kavrayskiy measure of {entry.name} is {errors.airy_kavrayskiy:.3f}."
    tolerance = next(iter(report.tolerances), 100)
    within = f"{percent(errors.within(tolerance))} of the {_extent_word(report.study)}"
    if entry.at_places is not None:
        weighed = captions.what_weighs(report.study)
        within += f" and {percent(entry.at_places.within(tolerance))} of the {weighed}"
    if entry.is_itemised and entry.at_towns is not None:
        within += f", and for {percent(entry.at_towns.within(tolerance))} of the towns"
    return (
        f"The scale error of {entry.name} is at most {short(errors.worst)} ppm, and "
        f"its root mean square (RMS) is {short(errors.rms)} ppm. The error is within "
        f"{tolerance:g} ppm for {within}. One ppm (part per million) is one "
        "millimetre in a kilometre."
    )


def _basis(report: Report) -> Iterator[str]:
    study = report.study
    west, south, east, north = study.region.bounds
    facts = [
        ("Aim", report.aim),
        ("Region", f"From {sphere.position(west, south)} to {sphere.position(east, north)}"),
        ("Errors", _level(study.ground)),
    ]
    grids = [grid_note(entry.name, entry.projection.datum) for entry in report.compared]
    notes = [*study.notes, *filter(None, grids)]
    if study.places is not None:
        source, weight = study.places.source, study.places.points.weight
        amount = f"{weight.size:,} places, {short(weight.sum())} in all, from "
        facts.append(("Weights", amount * (not study.places.are_pixels) + _file_name(source)))
        notes = [note.replace(source, _file_name(source)) for note in notes]
    yield _tag("p", _summary(report))
    yield _table([fact for fact in facts if fact[1]])
    if notes:
        yield f"<ul>{''.join(_tag('li', note) for note in notes)}</ul>"


def _needless_shares(report: Report) -> list[str]:
    """Where all are wholly within one tolerance, the larger tolerances tell nothing more."""
    return [
        larger
        for smaller, larger in itertools.pairwise(report.table.columns)
        if "within" in smaller
        and smaller.partition("within")[:2] == larger.partition("within")[:2]
        and (report.table[smaller] == 1).all()
    ]


def _comparison(report: Report) -> Iterator[str]:
    table = report.table.drop(columns=_needless_shares(report))
    header, *rows = captions.rows(table, report.study)
    azimuth, length = report.line
    yield _tag("h2", "Comparison")
    yield _table(rows, header)
    yield _tag(
        "p",
        (
            f"The RMS and the shares are weighted by {_extent_word(report.study)}, unless "
            "their row names another weight. T−t is the arc-to-chord correction. S−s is "
            "the true length of a line minus its length on the map. Both are on the "
            f"ellipsoid, for a line of {length:g} m at an azimuth of {azimuth:g}°."
        ),
    )


def _pictures(report: Report) -> Iterator[str]:
    study, drawn = report.study, report.drawn
    yield _tag("h2", "Along the route" if is_route(study.region) else "Map")
    if is_world_map(drawn[0]):
        yield _picture(world_map(drawn[0]), "The world, with its areal and angular distortion")
    maps = overview(drawn, study, report.tolerances)
    yield _picture(maps, "The distortion of each projection over the region")
    titles = [f"Share of the {_extent_word(study)}"]
    if study.places is not None:
        titles.append(f"Share of the {captions.what_weighs(study)}")
    yield _tag("h2", "Shares within a tolerance")
    yield _picture(shares(report.compared, titles, report.tolerances), " and ".join(titles))


def _towns(report: Report) -> Iterator[str]:
    places = report.study.places
    if places is None or places.are_pixels:
        return
    lon, lat, weight, _ = places.points
    errors = [entry.at_places.signed for entry in report.compared if entry.at_places is not None]
    rows = []
    for k in np.argsort(-weight, kind="stable")[:_TOWNS]:
        name = "" if places.names is None else places.names[k]
        figures = ("-" if math.isnan(error[k]) else f"{error[k]:+z,.1f}" for error in errors)
        rows.append([name or f"{lon[k]:.4f}, {lat[k]:.4f}", short(weight[k]), *figures])
    yield _tag("h2", "The largest towns" if places.are_people else "The heaviest places")
    yield _tag(
        "p",
        (
            "The table gives the scale error in ppm. Where the error is positive, a "
            "length on the map is longer than the true length."
        ),
    )
    amount = "Population" if places.are_people else "Weight"
    yield _table(rows, ["", amount, *(entry.name for entry in report.compared)])


def _definition(p: Projection) -> Iterator[str]:
    parameters = dict(publication.parameters(p))
    yield _table([(key.replace("_", " "), value) for key, value in parameters.items()])
    if "a1" in parameters:
        yield _tag("p", _SERIES)
    if traits_of(p).has_crs:
        yield _tag("p", "As WKT:") + _tag("pre", p.to_crs().to_wkt(pretty=True))
    else:
        yield _tag(
            "p",
            ("No CRS can express this projection. This is its definition as a file for isocol:"),
        )
        yield _tag("pre", definition.dumps(p, indent=2))


def _zones(report: Report) -> Iterator[str]:
    tolerance = next(iter(report.tolerances), 100)
    for entry in report.compared:
        if entry.is_itemised:
            header, *rows = zone_rows(entry, tolerance)
            yield _tag("h2", f"{entry.name}, {header[0].lower()} by {header[0].lower()}")
            yield _table(rows, header)


def _definitions(entry: Entry) -> Iterator[str]:
    if not isinstance(entry.projection, ZoneSystem):
        yield from _definition(entry.projection)
        return
    for zone in entry.projection.zones:
        parts = _tag("summary", f"Zone {zone.name}"), *_definition(zone.projection)
        yield f"<details>{''.join(parts)}</details>"


def _body(report: Report) -> Iterator[str]:
    yield _tag("h1", report.title)
    yield from _basis(report)
    yield from _comparison(report)
    yield from _pictures(report)
    yield from _zones(report)
    yield from _towns(report)
    yield _tag("h2", "Parameters")
    for entry in report.defined:
        yield _tag("h3", entry.name)
        yield from _definitions(entry)
    yield _tag("footer", f"Made with isocol {__version__}. Surrounding land: Natural Earth.")


def page(report: Report) -> str:
    style = resources.files("isocol").joinpath("data/report.css").read_text("utf-8")
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        _tag("title", report.title),
        f"<style>\n{style}</style>\n</head>\n<body>",
        *_body(report),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)
