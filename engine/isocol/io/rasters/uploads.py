"""Write a Zarr store to a URL, so that it opens only when it is complete.

An object store cannot rename a folder. So the chunks go first, and the metadata, without which no
reader sees an array, go last. A store that is replaced stays whole while the new chunks gather in a
folder within it.
"""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from ...errors import IsocolError, warn
from .urls import WEB, Url

PARTIAL = ".isocol-partial"
_CLAIM = f"{PARTIAL}/job"  # holds the token of the job that is writing
_ROOTS = ("zarr.json", ".zgroup")
_HEADERS = (".zattrs", ".zarray", ".zmetadata", *_ROOTS)  # in the order of writing
_REQUESTS = 32  # under way at a time


class Upload(NamedTuple):
    chunks: Url  # where they are written
    headers: dict[str, bytes]
    claim: Url
    token: bytes

    def is_ours(self) -> bool:
        return self.claim.get() == self.token


def is_header(key: str) -> bool:
    return key.rpartition("/")[2] in _HEADERS


def _root_last(headers: Iterable[str]) -> list[str]:
    return sorted(headers, key=lambda k: (-k.count("/"), _HEADERS.index(k.rpartition("/")[2])))


def _each(request: Callable[[str], object], keys: Iterable[str]) -> None:
    with ThreadPoolExecutor(_REQUESTS) as pool:
        list(pool.map(request, keys))


def _remove(url: Url, keys: list[str]) -> None:
    """The metadata first, so that what is left at any moment does not open; the claim last."""
    for key in reversed(_root_last(filter(is_header, keys))):
        (url / key).remove()
    _each(lambda key: (url / key).remove(), (k for k in keys if not is_header(k) and k != _CLAIM))
    if _CLAIM in keys:
        (url / _CLAIM).remove()


def _is_partial(key: str) -> bool:
    return key.startswith(f"{PARTIAL}/")


def check_url(url: Url, overwrite: bool) -> list[str]:
    """Refuse, before any work, a URL that cannot or may not be written. Returns its keys."""
    if url.protocol in (*WEB, "file") or not url.name.lower().endswith(".zarr"):
        raise IsocolError(
            f"Cannot write {url}. A URL takes only Zarr, in an object store, such as "
            "s3://bucket/name.zarr. Write any other output to a path, and copy it."
        )
    keys = url.objects()
    is_whole = any(root in keys for root in _ROOTS)
    if keys and not is_whole and _CLAIM not in keys:
        raise IsocolError(f"{url} holds objects that are not a Zarr store. Choose another name.")
    if keys and not overwrite:
        state = "exists" if is_whole else "is being written, or its job was killed"
        raise IsocolError(f"{url} {state}. Replace it with --overwrite, or choose another name.")
    return keys


def _publish(url: Url, upload: Upload) -> None:
    if upload.chunks != url:
        _remove(url, [key for key in url.objects() if not _is_partial(key)])
        _each(lambda key: (upload.chunks / key).copy_to(url / key), upload.chunks.objects())
    for key in _root_last(upload.headers):
        (url / key).put(upload.headers[key])


def _tidy(url: Url, upload: Upload, keeps_store: bool) -> None:
    """Remove what this job left, unless another has taken over."""
    try:
        if not upload.is_ours():
            return
        if keeps_store:
            _remove(url, [f"{PARTIAL}/{key}" for key in (url / PARTIAL).objects()])
        else:
            _remove(url, url.objects())
    except IsocolError as error:
        warn(
            f"Temporary objects are left in {url}. The next job with --overwrite removes them. "
            f"{error}"
        )


@contextlib.contextmanager
def uploading(url: Url, overwrite: bool) -> Iterator[Upload]:
    """On success, the upload's chunks and headers become the store at ``url``."""
    keys = check_url(url, overwrite)
    is_replaced = any(root in keys for root in _ROOTS)
    token = os.urandom(6).hex()
    upload = Upload(url / PARTIAL / token if is_replaced else url, {}, url / _CLAIM, token.encode())
    upload.claim.put(upload.token)
    try:
        if not is_replaced:
            _remove(url, [key for key in keys if key != _CLAIM])
        yield upload
        if not upload.is_ours():
            raise IsocolError(
                f"Another job has begun to write {url}. Give each job its own output name."
            )
    except BaseException:
        _tidy(url, upload, keeps_store=is_replaced)
        raise
    _publish(url, upload)
    _tidy(url, upload, keeps_store=True)
