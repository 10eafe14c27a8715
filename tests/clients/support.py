import functools
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "reference" / "exporting.md"
# QGIS's bindings belong to the system's Python, and must not see this one's packages.
QGIS_PYTHON = f"QT_QPA_PLATFORM=offscreen {os.environ.get('QGIS_PYTHON', '/usr/bin/python3')} -I"


class Client(NamedTuple):
    ask_version: str
    install: str


CLIENTS = {
    "PROJ": Client("cs2cs 2>&1", "apt-get install proj-bin"),
    "GDAL": Client("gdalinfo --version", "apt-get install gdal-bin"),
    "QGIS": Client(
        f"{QGIS_PYTHON} -c 'from qgis.core import Qgis; print(Qgis.version())'",
        "apt-get install python3-qgis",
    ),
    "proj4js": Client("node -p 'require(\"proj4\").version'", "npm install --no-save proj4"),
}
# Taken before any wheel can point PROJ and GDAL at its own data.
_ENVIRONMENT = os.environ | {
    "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
    "NODE_PATH": os.pathsep.join([str(ROOT / "node_modules"), os.environ.get("NODE_PATH", "")]),
}


def attempt(script, folder, stdin=""):
    command = ["bash", "-e", "-o", "pipefail", "-c", script]
    environment = _ENVIRONMENT | {"XDG_DATA_HOME": str(folder / "share")}
    return subprocess.run(
        command, cwd=folder, env=environment, input=stdin, capture_output=True, text=True
    )


def shell(script, folder, stdin=""):
    result = attempt(script, folder, stdin)
    assert result.returncode == 0, result.stderr
    return result.stdout


@functools.cache
def version_of(name):
    with tempfile.TemporaryDirectory() as folder:
        result = attempt(CLIENTS[name].ask_version, Path(folder))
    found = re.search(r"\d+\.\d+\.\d+", result.stdout)
    return found.group() if found and result.returncode == 0 else None


def blocks(*words):
    """The page's shell examples that hold all these words."""
    every = re.findall(r"^```sh\n(.*?)^```", PAGE.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    found = [block for block in every if all(word in block for word in words)]
    assert found, f"The page has no example with {words}."
    return found


def as_lines(*columns):
    return "".join(" ".join(map(repr, row)) + "\n" for row in np.transpose(columns).tolist())


def pairs(printed):
    """The first two numbers of each line, as two rows."""
    return np.array([line.split()[:2] for line in printed.splitlines()], float).T
