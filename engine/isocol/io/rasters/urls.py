"""Objects on a server, through fsspec. A request that fails is tried again, and then reported.

Only the server's own "not found" counts as an absent object: Zarr takes that for an empty chunk.
"""

import math
import os
import re
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from ...arrays.kinds import Pixels
from ...errors import IsocolError, MissingExtraError, require
from ...rasters.versions import changed
from ...rasters.views import Key, Sliceable, View

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

_Answer = TypeVar("_Answer")

WEB = ("http", "https")
_URL = re.compile(r"(?!(?:zip|tar|gzip|vrt):)([a-z][a-z0-9]+)://")  # those are GDAL's
_PAUSES = (0.5, 2.0, 6.0)  # seconds, before each further attempt
_TIMEOUT = 60.0  # seconds
_SLOWEST = 1e5  # bytes a second, for which a large request is given more time
BUSY = (408, 429)  # the statuses under 500 that may pass
# What the file systems of HTTP, S3, Google and Azure call the marks of an object's version.
_VERSION = ("size", "etag", "generation", "last-modified", "lastmodified", "last_modified", "mtime")


class RefusedError(IsocolError):
    """The server has answered, and will not do it."""


def is_url(name: object) -> bool:
    return isinstance(name, str) and bool(_URL.match(name))


def shown(name: str) -> str:
    """A path or a URL, for a message."""
    return str(Url.of(name)) if is_url(name) else name


def _timeout() -> float:
    text = os.environ.get("ISOCOL_TIMEOUT", "").strip()
    try:
        seconds = float(text or _TIMEOUT)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise IsocolError(f"ISOCOL_TIMEOUT must be a number of seconds above 0, not {text!r}.")
    return seconds


def _status(error: BaseException) -> int | None:
    status = getattr(error, "status", None)
    return status if isinstance(status, int) else None


def _is_refusal(error: BaseException) -> bool:
    status = _status(error) or 500
    is_final = isinstance(error, PermissionError | FileNotFoundError | NotImplementedError)
    return (
        is_final or "Credentials" in type(error).__name__ or (status < 500 and status not in BUSY)
    )


class Url(NamedTuple):
    """``query`` is HTTP's. It may hold a signature, so messages leave it out."""

    address: str
    query: str = ""

    @classmethod
    def of(cls, name: str) -> "Url":
        address, mark, query = name.partition("?") if name.startswith(WEB) else (name, "", "")
        return cls(address.rstrip("/"), mark + query)

    def __str__(self) -> str:
        return re.sub(r"(?<=://)[^/@]*:[^/@]*@", "", self.address)  # nor a password

    def __truediv__(self, key: str) -> "Url":
        return Url(f"{self.address}/{key}".rstrip("/"), self.query)

    @property
    def protocol(self) -> str:
        return self.address.partition(":")[0]

    @property
    def parent(self) -> "Url":
        return Url(self.address.rpartition("/")[0], self.query)

    @property
    def name(self) -> str:
        return self.address.rpartition("/")[2]

    def _located(self) -> tuple["AbstractFileSystem", str]:
        fsspec = require("fsspec", "remote", "A URL")
        options: dict[str, object] = {"use_listings_cache": False}
        if self.protocol == "s3":
            options["max_concurrency"] = 1  # or it asks for each chunk's size first
            if os.environ.get("AWS_NO_SIGN_REQUEST", "").upper() in ("YES", "TRUE", "ON", "1"):
                options["anon"] = True
        try:
            return fsspec.core.url_to_fs(self.address + self.query, **options)
        except ImportError as error:
            remedy = 'Install it from your clone of isocol: pip install ".[remote]"'
            raise MissingExtraError(
                f"{self.protocol}:// needs another library. "
                f"{remedy if self.protocol in ('s3', *WEB) else error}"
            ) from error
        except ValueError as error:
            raise IsocolError(f"Cannot use {self}: {error}. Check how the URL begins.") from None

    def _reason(self, error: BaseException) -> str:
        if isinstance(error, TimeoutError):
            return f"no answer within {_timeout():g} s, the limit that ISOCOL_TIMEOUT sets"
        if status := _status(error):
            return f"status {status}"
        return f"{error}".replace(self.address + self.query, str(self)) or type(error).__name__

    def _request(
        self, verb: str, call: Callable[..., _Answer], size: int = 0, may_be_absent: bool = False
    ) -> _Answer | None:
        """``call`` takes the file system, the path, and keywords to pass on."""
        system, path = self._located()
        limit = {"timeout": _timeout() + size / _SLOWEST} if system.async_impl else {}
        pauses = iter(_PAUSES)
        while True:
            try:
                return call(system, path, **limit)
            except Exception as raised:  # each protocol's library has its own classes
                error: BaseException = raised
            if isinstance(error, FileNotFoundError) and self.protocol in WEB:
                error = error.__cause__ or error  # fsspec gives that name to any failed look-up
            if may_be_absent and (isinstance(error, FileNotFoundError) or _status(error) == 404):
                return None
            if _is_refusal(error):
                raise RefusedError(
                    f"Cannot {verb} {self}: {self._reason(error)}. Check the URL, and your "
                    "credentials for it."
                )
            if (pause := next(pauses, None)) is None:
                raise IsocolError(
                    f"Cannot {verb} {self}, in {len(_PAUSES) + 1} attempts: {self._reason(error)}. "
                    "Check the network and the server, and run the job again."
                )
            time.sleep(pause)

    def get(self, start: int | None = None, stop: int | None = None, size: int = 0) -> bytes | None:
        """None if it is absent. A server may ignore the range. ``size`` is what to expect."""

        def call(system: "AbstractFileSystem", path: str, **limit: float) -> bytes:
            return system.cat_file(path, start=start, end=stop, **limit)

        return self._request("read", call, size, may_be_absent=True)

    def version(self) -> "Version | None":
        info = self._request("read", lambda fs, path, **limit: fs.info(path, **limit), 0, True)
        if info is None:
            return None
        marks = sorted(f"{key}={value}" for key, value in info.items() if key.lower() in _VERSION)
        return Version(self, info["size"], tuple(marks))

    def put(self, data: bytes) -> None:
        self._request("write", lambda fs, path, **lim: fs.pipe_file(path, data, **lim), len(data))

    def copy_to(self, other: "Url") -> None:
        _, target = other._located()  # noqa: SLF001 (of the same class)
        self._request("copy", lambda fs, path, **limit: fs.cp_file(path, target, **limit))

    def remove(self) -> None:
        self._request("remove", lambda fs, path, **limit: fs.rm_file(path, **limit), 0, True)

    def children(self) -> list[str]:
        """The names directly under it."""
        paths = self._request(
            "list", lambda fs, path, **limit: fs.ls(path, False, **limit), 0, True
        )
        return sorted({path.rstrip("/").rpartition("/")[2] for path in paths or ()})

    def objects(self) -> list[str]:
        """The keys of all that lie under it. That takes many requests, so it has no time limit."""
        _, root = self._located()
        paths = self._request("list", lambda fs, path, **_: fs.find(path), 0, True)
        objects = (path for path in paths or () if not path.endswith("/"))  # those mark folders
        return [path.removeprefix(root).lstrip("/") for path in objects]


class Version(NamedTuple):
    """What the server said of an object. It also goes into dask's keys."""

    url: Url
    size: int | None
    marks: tuple[str, ...]

    def check(self) -> None:
        if self.url.version() != self:
            raise changed(str(self.url))


class Watched(View):
    """Reads ``data`` only while an object keeps its version, as ``Unchanged`` does for files."""

    def __init__(self, data: Sliceable, version: Version) -> None:
        super().__init__(data.shape, data.dtype)
        self.data = data
        self.version = version

    def read(self, key: Key) -> Pixels:
        try:
            pixels = np.asarray(self.data[key])
        except IsocolError:  # a request has failed, and another would only take as long
            raise
        except Exception:
            self.version.check()
            raise
        self.version.check()
        return pixels
