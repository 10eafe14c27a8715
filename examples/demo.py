"""Turkey's four projections on the paper's grid and on a dense one: python demo.py [FOLDER]"""

import sys
import timeit
from pathlib import Path

import isocol

NAMES = ["turkey-cp", "turkey-lcc2", "turkey-dp", "turkey-tm"]
BOX = (26, 35.5, 45, 42.5)
ROW = "{:<12} {:>11} {:>10} {:>9} {:>14} {:>10} {:>10} {:>12}"


def describe(name, grid, folder, label, saved):
    seconds = min(timeit.repeat(lambda: isocol.distortion(name, grid), number=1, repeat=3))
    fields, rate = isocol.distortion(name, grid), grid.size / seconds / 1e6
    fields[saved or list(fields)].to_netcdf(folder / f"{name}-{label}.nc")
    error = (fields.scale - 1) * 1e6
    figures = [f"{abs(error).max():.1f}", f"{(error**2).mean() ** 0.5:.1f}"]
    figures += [
        f"{abs(fields[key]).max():.3f}"
        for key in ("convergence", "arc_to_chord", "distance_distortion")
    ]
    print(ROW.format(name, f"{grid.size:,}", *figures, f"{rate:.0f}" if grid.size > 1e6 else ""))


def main(folder):
    folder.mkdir(exist_ok=True)
    print("The worst values over 26–45°E × 35.5–42.5°N. T−t and S−s are for 1 km at azimuth 45°.\n")
    print(
        ROW.format(
            "", "nodes", "scale ppm", "RMS ppm", "convergence °", "T−t ″", "S−s m", "M nodes/s"
        )
    )
    for name in NAMES:
        describe(name, isocol.Grid.geographic(BOX, 0.5), folder, "0.5deg", saved=None)
    for name in NAMES:  # six fields would take 575 MB a file
        describe(name, isocol.Grid.geographic(BOX, "12s"), folder, "12s", saved=["scale"])
    print(f"\nNetCDF files are in {folder}: all six fields at 0.5°, and the scale at 12″.")

    border, picture = Path(__file__).parent / "turkey.geojson", folder / "comparison.png"
    sheet = isocol.plot.side_by_side([*NAMES[:3], "turkey-optimal"], region=border)
    isocol.plot.save(sheet, picture, overwrite=True, dpi=110)
    print(f"The comparison picture is {picture}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "demo-output"))
