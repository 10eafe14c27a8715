"""Run every benchmark, and rewrite the tables and the chart of docs/performance.md."""

import json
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

from benchmarks import tables
from isocol_kernels.lanes import WIDTH

ROOT = Path(__file__).parent.parent
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
LIBRARIES = [
    "numba",
    "numpy",
    "pyproj",
    "rasterio",
    "rioxarray",
    "odc-geo",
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


def first_peers(rows):
    """For each work, the row of its first peer."""
    return list({row["work"]: row for row in reversed(rows) if "peer" in row}.values())[::-1]


def chart(rows, avx2):
    rows = [
        row
        for row in first_peers(rows)
        if row["section"] in ("Points", "Warping")
        and row["peer"].startswith(("pyproj", "rasterio"))
    ]
    narrow = {row["work"]: tables.ratio(row) for row in first_peers(avx2)}
    figure, ax = plt.subplots(figsize=(8.5, 0.26 * len(rows) + 1.2), layout="constrained")
    names, ratios = (
        [row["work"].replace("`", "") for row in rows],
        [tables.ratio(row) for row in rows],
    )
    ax.barh(
        names,
        [ratio - 1 for ratio in ratios],
        left=1,
        height=0.65,
        color="#8fc1e3",
        label="AVX-512" if WIDTH == 32 else "isocol",
    )
    for marker, label, values in (
        ("x", "On fresh pages", [tables.ratio(row, "fresh") for row in rows]),
        ("o", "AVX2", [narrow.get(row["work"]) for row in rows]),
        ("|", "Target", [row["target"] for row in rows]),
    ):
        if any(values):
            ax.plot(
                [value or float("nan") for value in values],
                names,
                marker,
                color={"o": "#D55E00", "x": "#0072B2"}.get(marker, "black"),
                markersize=10 if marker == "|" else 4,
                label=label,
            )
    for name, ratio in zip(names, ratios, strict=True):
        ax.text(
            1.075,
            name,
            f"{tables.figure(ratio)}×",
            transform=ax.get_yaxis_transform(),
            ha="right",
            va="center",
            fontsize=9,
        )
    ax.axvline(1, color="black", linewidth=0.6)
    ax.set(
        xscale="log",
        xlabel="Times as fast as pyproj, or as GDAL for warps (one thread each)",
        ylim=(len(rows) - 0.4, -0.6),
    )
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.tick_params(labelsize=9)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "performance.png", dpi=110)


def main():
    info, rows = run("benchmarks", "--large")
    avx2 = (
        run("benchmarks/test_1_points.py", "benchmarks/test_2_warping.py", **AVX2)[1]
        if WIDTH == 32
        else []
    )
    sections = tables.sections(rows) | ({"With AVX2": first_peers(avx2)} if avx2 else {})
    parts = [
        machine(info),
        *(f"### {title}\n\n{tables.markdown(group)}" for title, group in sections.items()),
    ]
    page = ROOT / "docs" / "performance.md"
    pattern = r"(?s)(<!-- generated -->\n).*(<!-- end -->)"
    page.write_text(
        re.sub(pattern, lambda m: m[1] + "\n\n".join(parts) + "\n" + m[2], page.read_text("utf-8")),
        "utf-8",
    )
    chart(rows, avx2)


if __name__ == "__main__":
    main()
