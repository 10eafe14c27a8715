"""Refuse a result that cannot fit in memory, before the kernel kills the process."""

from pathlib import Path

from ..errors import IsocolError


def readable_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 1000:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"


def _available() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            return min(free, int(Path("/sys/fs/cgroup", limit).read_text()))
        except (OSError, ValueError):
            continue
    return free


def check_fits(size: int, shape: tuple[int, ...]) -> None:
    if size > 1 << 26 and size > (free := _available()):
        raise IsocolError(
            f"A grid of {' × '.join(f'{n:,}' for n in shape)} needs {readable_size(size)} of "
            f"memory, and {readable_size(free)} is free. Pass chunks='auto' to compute it lazily, "
            "or use a coarser grid."
        )
