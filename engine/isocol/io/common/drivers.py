"""GDAL's vector drivers: what they read, and how they are kept to local files."""

import collections
import contextlib
import importlib.util
import re
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from ...errors import IsocolError, require
from .documents import checked_xml, read_xml, tag_of, xml_codec

# GML's driver must not fetch a schema. The @ lets other drivers ignore the option.
LOCAL_OPTIONS = {"@DOWNLOAD_SCHEMA": "NO"}
_OF_LISTS = ("CSV", "XLSX", "ODS")
# By these, GDAL takes a file for the description of a web service or of a command.
_SERVICE = re.compile(rb"(?i)<OGRWFSDataSource|WFS_Capabilities|gdal_streamed_alg")
_VIRTUAL = b"<OGRVRTDataSource"
# pyogrio's remark on M concerns only its name for a layer's type: the geometries keep M.
_NEEDLESS_WARNINGS = (
    "Measured|Passed SRS uses|.*WKT1|.*non conformant file extension"
    "|Non closed ring detected|Non-conformant content.*successfully parsed"
    "|Field format .* not supported|geometry column .* ignored|.*has multiple geometry fields"
)
_local = threading.local()
# pyogrio opens no layer whose type it has no name for. These get the names of what they become.
_UNNAMED_TYPES = {
    **dict.fromkeys((2**31, -(2**31)), "Unknown"),  # mixed geometries with Z
    **dict.fromkeys((15, 16), "MultiPolygon"),  # polyhedral surfaces and TINs
    **dict.fromkeys((1015, 1016), "MultiPolygon Z"),
    17: "Polygon",  # triangles
    1017: "Polygon Z",
}


def pyogrio_for(purpose: str) -> ModuleType:
    pyogrio = require("pyogrio", "vector", purpose)
    names = getattr(sys.modules.get("pyogrio._geometry"), "GEOMETRY_TYPES", {})
    names.update(_UNNAMED_TYPES | names)
    return pyogrio


@contextlib.contextmanager
def quiet_gdal() -> Iterator[None]:
    """Filters hold for all threads, so only the caller's own thread may enter this."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _NEEDLESS_WARNINGS)
        yield


@contextlib.contextmanager
def gdal_options(**options: str | bool) -> Iterator[None]:
    """GDAL's configuration, for all threads. What the user has set stays."""
    pyogrio = require("pyogrio", "vector", "This format")
    ours = {k: v for k, v in options.items() if pyogrio.get_gdal_config_option(k) is None}
    pyogrio.set_gdal_config_options(ours)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(dict.fromkeys(ours))


def hear_gdal_on_this_thread() -> None:
    """pyogrio makes warnings of GDAL's messages only on the thread that imported it."""
    register = getattr(sys.modules.get("pyogrio._err"), "_register_error_handler", None)
    if register and not vars(_local):
        _local.is_heard = True
        register()


def _head(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(8192)


def _is_local_data(path: Path) -> bool:
    return path.exists() and not (_SERVICE.search(_head(path)) or _VIRTUAL in _head(path))


def _not_local(name: str) -> IsocolError:
    return IsocolError(
        f"{name} names a service, a command or a missing file, and isocol reads only local data. "
        "Save the features as a GeoPackage."
    )


def _check_local(path: Path, name: str) -> None:
    """A virtual file may name others, which must be local too."""
    is_local = not _SERVICE.search(_head(path))
    if _VIRTUAL in _head(path):
        for element in read_xml(path, name, None).iter():
            settings = {key.lower(): value.lower() for key, value in element.attrib.items()}
            is_source = tag_of(element).lower() == "srcdatasource"
            source = (element.text or "").strip() if is_source else element.get("SrcDataSource")
            is_relative = settings.get("relativetovrt", "0") not in ("0", "no", "false", "off")
            if is_source or "srcdatasource" in settings:
                is_local &= bool(source) and _is_local_data(
                    (path.parent if is_relative else Path()) / str(source)
                )
    if not is_local:
        raise _not_local(name)


def reason_of(error: Exception, path: Path, name: str) -> str:
    """GDAL's message, without pyogrio's advice for programmers."""
    text = re.sub(rf"[^\s']*{re.escape(path.name)}", lambda _: name, str(error))
    return re.sub(r";? It might help.*", "", text).strip()


def gdal_reads(path: Path, name: str, what: str | None = None) -> bool:
    """Whether GDAL finds a layer. If the format is evident (``what``), finding none is an error."""
    if what is None and importlib.util.find_spec("pyogrio") is None:
        return False
    _check_local(path, name)
    pyogrio = pyogrio_for(f"Reading {what}")
    try:
        with warnings.catch_warnings(action="ignore"), prepared(path, name) as file:
            info = pyogrio.read_info(file, layer=0, **LOCAL_OPTIONS, **{"@WRITE_GFS": "NO"})
    except RuntimeError as error:
        if what is None:
            return False
        raise IsocolError(
            f"{name} is {what}, but GDAL finds no layer in the file. Check that the dataset is "
            f"complete, or save the data as a GeoPackage. GDAL says: {reason_of(error, path, name)}"
        ) from None
    return info["driver"] not in _OF_LISTS


@contextlib.contextmanager
def prepared(path: Path, name: str) -> Iterator[Path]:
    """XML is checked, since GDAL ends a layer silently at a fault, and is given to it as UTF-8.

    It is linked from another folder: GDAL saves the schema that it finds beside the file.
    """
    codec = xml_codec(_head(path))
    if codec is None or _VIRTUAL in _head(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy, pieces = Path(folder, path.name), checked_xml(path, name, codec)
        if codec == "utf-8":
            collections.deque(pieces, maxlen=0)
        else:
            with copy.open("w", encoding="utf-8", newline="") as text:
                text.writelines(pieces)
            if not _is_local_data(copy):
                raise _not_local(name)
        for file in path.parent.iterdir():
            if file.stem == path.stem or file.suffix.lower() == ".xsd":
                with contextlib.suppress(OSError):  # the copy is there, or Windows allows no links
                    Path(folder, file.name).symlink_to(file.resolve())
        yield copy if copy.exists() else path
