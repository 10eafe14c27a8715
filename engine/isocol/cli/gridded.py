"""What the commands that write a grid share."""

import time
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from . import cluster
from .terminal import note, progress

Bounds = Annotated[
    str | None, Option(metavar="W,S,E,N", help="The extent, in the units of the output grid.")
]


def write(
    product: Any, output: Path | None, overwrite: bool, where: tuple[Any, Any], summarise: bool
) -> Any:
    from ..files.rasters.streaming import stream

    with cluster.client(*where) as client, progress(product.grid.size) as advance:
        start = time.perf_counter()
        summaries = stream(product, output, overwrite, client, advance, summarise)
    rows, columns = product.grid.shape
    note(
        f"{f'Wrote {output}' if output else 'Done'}: "
        f"{columns:,} × {rows:,} points in {time.perf_counter() - start:.1f} s."
    )
    if output and Path(f"{output}.aux.xml").exists():
        note(
            f"GDAL and QGIS read this CRS from the sidecar {output}.aux.xml, so keep the two "
            "together."
        )
    return summaries
