"""Run the benchmarks, and rewrite the tables and the chart of docs/performance.md.

With files as arguments, only their sections are rewritten. Name all the files of a section.
"""

import json
import math
import os
import re
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import matplotlib.pyplot as plt
import pyproj
import rasterio

from benchmarks import summary, tables
from isocol_kernels.lanes import WIDTH

ROOT = Path(__file__).parent.parent
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
ON_AVX2 = [
    f"benchmarks/test_{name}.py"
    for name in ("1_heights", "1_national", "1_points", "1_proj_and_geod", "2_warping")
]
GENERATED = r"(?<=<!-- generated -->\n)|(?=<!-- end -->)"
PANELS = {
    "Points, against pyproj": ["National grids"],
    "Warps in memory, against the fastest peer": ["Warping in memory"],
    "Warps from file to file, against gdalwarp": ["Warping files"],
}
LIBRARIES = [
    "numba",
    "numpy",
    "pyproj",
    "rasterio",
    "geopandas",
    "xarray-spatial",
    "vibeproj",
    "dask",
    "pandas",
]


def run(*arguments, **environment):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "results.json")
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "--benchmark-quiet",
            f"--benchmark-json={path}",
            *arguments,
        ]
        subprocess.run(command, cwd=ROOT, env=os.environ | environment, check=True)
        results = json.loads(path.read_text())
    return results["machine_info"], [
        row for case in results["benchmarks"] for row in case["extra_info"]["rows"]
    ]


def machine(info):
    installed = {package.name.lower(): package.version for package in metadata.distributions()}
    versions = ", ".join(f"{name} {installed[name]}" for name in LIBRARIES if name in installed)
    return (
        f"{info['cpu']['brand_raw']} at {info['cpu']['hz_advertised_friendly']}, "
        f"{info['cpu']['count']} cores, "
        f"{'with' if WIDTH == 32 else 'without'} AVX-512; "
        f"{info['system']}, Python {info['python_version']}, "
        f"PROJ {pyproj.proj_version_str}, GDAL {rasterio.__gdal_version__}; {versions}."
    )


def _bars(rows, sections):
    """A pair of systems shows the slower of its two ways."""
    ratios = {}
    for row in summary.against_the_fastest(rows):
        if row["section"] in sections:
            work = row["work"].removesuffix(", back").replace("`", "")
            ratios[work] = min(tables.ratio(row, "fresh"), ratios.get(work, math.inf))
    return ratios


def chart(rows):
    bars = {title: _bars(rows, sections) for title, sections in PANELS.items()}
    heights = [len(ratios) + 1 for ratios in bars.values()]
    size = 8.5, 0.23 * sum(heights) + 1.2
    figure, axes = plt.subplots(
        len(bars), figsize=size, height_ratios=heights, layout="constrained"
    )
    for ax, (title, ratios) in zip(axes, bars.items(), strict=True):
        colours = ["#8fc1e3" if ratio >= 1 else "#D55E00" for ratio in ratios.values()]
        drawn = ax.barh(list(ratios), list(ratios.values()), height=0.7, color=colours)
        ax.bar_label(drawn, [f"{tables.figure(r)}×" for r in ratios.values()], padding=3, size=9)
        ax.axvline(1, color="black", linewidth=0.6)
        ax.set_title(title, loc="left", size=10)
        ax.set(ylim=(len(ratios) - 0.4, -0.6), xlim=(0, 1.1 * max(ratios.values())))
        ax.xaxis.set_major_formatter("{x:g}×")
        ax.tick_params(labelsize=9)
        ax.spines[["top", "right"]].set_visible(False)
    axes[-1].set_xlabel("Times as fast, on a first call and with equal threads")
    figure.savefig(ROOT / "docs" / "images" / "performance.png", dpi=110)


def _page(head, sections):
    parts = [head, *(f"### {title}\n\n{text}" for title, text in sections.items())]
    return "\n\n".join(parts) + "\n"


def publish(info, rows, avx2, is_whole):
    """A part of the benchmarks replaces its own sections, and says where it ran if that differs."""
    path = ROOT / "docs" / "performance.md"
    before, old, after = re.split(GENERATED, path.read_text("utf-8"))
    head, new = machine(info), summary.markdown(rows, avx2)
    if is_whole:
        chart(rows)
    else:
        old_head, *parts = map(str.strip, re.split(r"(?m)^### (.*)$", old))
        own = "" if head == old_head else f"\n\nMeasured on {head}"
        kept = dict(zip(parts[::2], parts[1::2], strict=True))
        head, new = old_head, kept | {title: text + own for title, text in new.items()}
    path.write_text(before + _page(head, new) + after, "utf-8")


def main(files):
    info, rows = run(*files or ["benchmarks"], "--large")
    narrow = [file for file in ON_AVX2 if WIDTH == 32 and (not files or file in files)]
    publish(info, rows, run(*narrow, **AVX2)[1] if narrow else [], is_whole=not files)


if __name__ == "__main__":
    main(sys.argv[1:])
