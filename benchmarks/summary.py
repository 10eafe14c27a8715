"""The benchmarks' rows as users need them: against the fastest peer, and like work in one range."""

import re

from benchmarks import tables
from benchmarks.tables import grouped

# What a row's work starts with, and the name of the row that it joins. None leaves it out.
FOLDS = {
    r"(23036|2320|31467) to \d+ \(": "Zone to zone with a datum shift: Turkey, Germany",
    r"4326 to (27700|28992|2056|5514) \(": "To and from national grids: Britain, Netherlands, "
    "Switzerland, Czechia",
    r"\d+ to (3035|3413|5070) \(": "Equal-area and polar maps",
    r"4326 to 32636 \(": "UTM",
    "An NTv2": "An NTv2 grid",
    "Tissot's fields": "Tissot's fields of an equal-area map",
    r"`compat`, \d": "`compat.Transformer` on arrays",
    "(To|From) geocentric, by `t": "To and from geocentric",
    "(To|From) geocentric, by `c": "The same, by `compat`",
    "ED50 to TUREF with heights": "ED50 to TUREF with heights, also by `compat`",
    r"`Proj`, ": "`compat.Proj` on arrays",
    r"`Proj.get_factors`": "`compat.Proj.get_factors`, all twelve fields",
    r"`Geod.inv`": "`compat.Geod.inv`",
    r"`Geod.fwd`": "`compat.Geod.fwd`",
    "`to_crs`": "`to_crs` on lines, with a datum shift",
    "(CP|LCC2|DP) (forward|inverse)$": "Turkey's composite and conics",
    "Mittermayer (forward|inverse)": "Mittermayer's transverse Mercator",
    r"\w+ scale and convergence": "Scale and convergence",
    r"\w+ six fields": "Six distortion fields on a grid",
    "Ginzburg VI": "Ginzburg VI: both ways, and Tissot's fields",
    "(LCC on WGS 84|UTM) ": "The conic and UTM",
    "Bilinear, ": "Bilinear, five pairs of CRSs",
    "With the choice of grid": "Bilinear with the choice of grid, six pairs of CRSs",
    "Bilinear with nodata": "The same with nodata",
    "CP forward, `out=`|EPSG:5255 to CP|A degree-10|`turkey-cp` forward, two": None,
    "LCC2 forward, (10,000|1,000,000) |.*dask threads|A tenth|The same, 2 km|The lazy graph": None,
    "Points into their UTM": "Points all over the world, each into its own UTM zone",
    "Design for": "A design for Turkey, or for a line of 30,000 vertices",
    "Turkey on the ground|A polyconic|.*standard and rounded|The slowest": "Designs on the ground, "
    "for people, standard, polyconic; the slowest country",
}
YARDSTICKS = ("the copy loop", "`isocol.transform`")  # peers that only test a target


def _label(work):
    return next((label for start, label in FOLDS.items() if re.match(start, work)), work)


def against_the_fastest(rows):
    races = (row for row in rows if "peer" in row and not row["peer"].startswith(YARDSTICKS))
    works = grouped(races, lambda row: row["work"])
    return [min(rivals, key=lambda row: row["theirs"]) for rivals in works.values()]


def _range(values, form=tables.figure):
    low, high = form(min(values)), form(max(values))
    number, _, unit = low.partition(" ")
    return low if low == high else f"{number if high.endswith(f' {unit}') else low}–{high}"


def _ratios(rows, side):
    return f"{_range([tables.ratio(row, side) for row in rows])}×" if rows else ""


def _races(rows, avx2):
    narrow = grouped(against_the_fastest(avx2), lambda row: _label(row["work"]))
    lines = []
    for label, group in grouped(against_the_fastest(rows), lambda r: _label(r["work"])).items():
        peers = dict.fromkeys(row["peer"].replace(" +algo=auto", "") for row in group)
        names = dict.fromkeys(peer.replace(" (LCC)", "") for peer in peers)
        times = _range([row["fresh"] for row in group], tables.duration)
        ratios = _ratios(group, "fresh"), _ratios(group, "ours")
        lines.append([label, ", ".join(names), times, *ratios, _ratios(narrow.get(label), "fresh")])
    header = ["Work", "Peer", "isocol", "First call", "Later calls", "AVX2"]
    width = len(header) - (not any(line[-1] for line in lines))
    return [header[:width], *(line[:width] for line in lines)] if lines else []


def _amount(values, unit):
    """A count, such as that of zones, has no decimals."""
    form = str if all(isinstance(value, int) for value in values) else tables.figure
    return f"{_range(values, form)} {unit}".replace(" %", "%")


def _budgets(rows):
    measured = (row for row in rows if "value" in row)
    lines = []
    for label, group in grouped(measured, lambda row: _label(row["work"].split(": ")[0])).items():
        units = grouped(group, lambda row: row["unit"])
        cells = (_amount([row["value"] for row in same], unit) for unit, same in units.items())
        lines.append([label, ", ".join(cells)])
    return [["Work", "Measured"], *lines] if lines else []


def _markdown(lines):
    header, *body = (f"| {' | '.join(line)} |" for line in lines)
    return "\n".join([header, "|---" * len(lines[0]) + "|", *body])


def markdown(rows, avx2):
    """Each section's tables, by its title."""
    return {
        title: "\n\n".join(map(_markdown, filter(None, (_races(rows, avx2), _budgets(rows)))))
        for title, rows in tables.sections(rows).items()
    }
