"""A Zarr store at a URL, as the zarr library takes one."""

import asyncio
from collections.abc import AsyncIterator, Iterable

from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype

from .uploads import PARTIAL, is_header
from .urls import Url


def _ends(wanted: ByteRequest | None) -> tuple[int | None, int | None]:
    if wanted is None:
        return None, None
    if isinstance(wanted, RangeByteRequest):
        return wanted.start, wanted.end
    return wanted.offset if isinstance(wanted, OffsetByteRequest) else -wanted.suffix, None


class ObjectStore(Store):
    """To write a new store, give ``headers``: its metadata stay there, and only chunks are sent."""

    supports_writes = supports_deletes = supports_listing = True
    supports_partial_writes = False

    def __init__(self, url: Url, headers: dict[str, bytes] | None = None) -> None:
        super().__init__(read_only=headers is None)
        self.url = url
        self.headers = {} if headers is None else headers

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ObjectStore) and self.url == other.url

    def __str__(self) -> str:
        return str(self.url)

    def _read(self, key: str, wanted: ByteRequest | None = None) -> bytes | None:
        if not self.read_only:  # each chunk is written once, so nothing else is read back
            return self.headers.get(key)
        start, stop = _ends(wanted)
        data = (self.url / key).get(start, stop)
        if data is None or start is None:
            return data
        # A server that ignores ranges sends the whole of a shard.
        if stop is not None:
            return data[start:stop] if len(data) > stop - start else data
        return data[start:] if start < 0 else data

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        data = await asyncio.to_thread(self._read, key, byte_range)
        return None if data is None else prototype.buffer.from_bytes(data)

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return await asyncio.gather(*(self.get(key, prototype, cut) for key, cut in key_ranges))

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self._read, key) is not None

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()
        if is_header(key):
            self.headers[key] = value.to_bytes()
        else:
            await asyncio.to_thread((self.url / key).put, value.to_bytes())

    async def set_partial_values(self, key_start_values: object) -> None:
        raise NotImplementedError("An object is written whole.")

    async def delete(self, key: str) -> None:
        """Zarr deletes each chunk that is empty, and a new store has none to delete."""
        self._check_writable()
        self.headers.pop(key, None)

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")

    async def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        for key in await asyncio.to_thread(self.url.objects) if self.read_only else [*self.headers]:
            if key.startswith(prefix):
                yield key

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        if self.read_only:
            names = await asyncio.to_thread((self.url / prefix).children)
        else:
            folder = f"{prefix.rstrip('/')}/".lstrip("/")
            within = (key.removeprefix(folder) for key in self.headers if key.startswith(folder))
            names = sorted({key.partition("/")[0] for key in within})
        for name in names:
            if name != PARTIAL:
                yield name
