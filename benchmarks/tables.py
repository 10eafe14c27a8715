"""The benchmarks' rows as Markdown tables."""

import itertools


def duration(seconds):
    units = (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))
    name, size = next((unit for unit in units if seconds >= unit[1]), units[-1])
    return f"{figure(seconds / size)} {name}"


def figure(value):
    return f"{value:.0f}" if value >= 20 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def ratio(row, side="ours"):
    return row["theirs"] / row[side]


def grouped(rows, key):
    """In order, and without those whose key is None."""
    groups = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    groups.pop(None, None)
    return groups


def sections(rows):
    return grouped(rows, lambda row: row["section"])


def _verdict(goal, met):
    return goal if met else f"{goal}, **missed**"


def _race_cells(row):
    target, ratios = row["target"], (ratio(row), ratio(row, "fresh"))
    goal = _verdict(f"{target:g}×", ratios[0] >= target) if target else ""
    if target and ratios[0] >= target > ratios[1]:
        goal += ", **missed when fresh**"
    times = duration(row["ours"]), row["peer"], duration(row["theirs"])
    return [row["work"], *times, *(f"{figure(value)}×" for value in ratios), goal]


def _budget_cells(row):
    limit, unit = row["limit"], row["unit"]
    goal = _verdict(f"{limit:g} {unit}", row["value"] <= limit) if limit else ""
    return [row["work"], f"{figure(row['value'])} {unit}", goal]


def _table(header, lines):
    for previous, line in reversed(list(itertools.pairwise(lines))):
        if len(line) > 3 and line[:2] == previous[:2]:
            line[:2] = "", ""
    widths = [max(map(len, column)) for column in zip(header, *lines, strict=True)]
    rows = [header, ["-" * width for width in widths], *lines]
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)


def markdown(rows):
    races, budgets = ([row for row in rows if key in row] for key in ("peer", "value"))
    parts = (
        [
            _table(
                ["Work", "isocol", "Peer", "Its time", "Ratio", "Fresh", "Target"],
                [*map(_race_cells, races)],
            )
        ]
        if races
        else []
    )
    parts += (
        [_table(["Work", "Measured", "Limit"], [*map(_budget_cells, budgets)])] if budgets else []
    )
    return "\n\n".join(parts)
