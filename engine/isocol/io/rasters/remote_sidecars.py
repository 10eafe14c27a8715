"""Notice a sidecar that a server failed to send, which GDAL takes for one that does not exist."""

import os
import re
from typing import TYPE_CHECKING

from ...errors import AccuracyWarning, warn
from .gdal_options import GdalFile
from .names import local_file
from .urls import shown

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

_HOLDS = {".msk": "mask", ".aux.xml": "nodata, scale or CRS"}
# Not 403, which is how a bucket that may not be listed says that it lacks an object.
_FAILURE = re.compile(r"HTTP response code: (?:408|429|5\d\d)|CURL error.*")


def _failure(name: str) -> str | None:
    """GDAL remembers the server's answer, so this costs no request where it has asked before."""
    import rasterio

    try:
        rasterio.open(name).close()
    except OSError as error:
        return (found := _FAILURE.search(str(error))) and found[0]
    return None


def check_sidecars(dataset: "DatasetReader", file: GdalFile) -> None:
    """A warning and no error, since some servers fail on every name that they lack."""
    if os.path.isfile(file.name) or file.skips_listing == "EMPTY_DIR":
        return
    main, *found = dataset.files or [""]
    if not main.startswith("/vsi") or "?" in main or local_file(main):
        return  # beside a URL with a query, GDAL looks for none
    for ending, content in _HOLDS.items():
        if main + ending not in found and (reason := _failure(main + ending)):
            warn(
                f"The server failed when it was asked for {shown(file.name)}{ending} ({reason}). "
                f"If that file exists, the result lacks its {content}. Run the job again, in a "
                "new process.",
                AccuracyWarning,
            )
