"""Keeps the allocators from holding on to memory that has been freed. Only glibc's needs telling, and Arrow's."""

import ctypes
import os
import platform

_M_ARENA_MAX = -8
_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def use_one_heap() -> None:
    """Otherwise Arrow and each thread get their own, which stays as large as the largest request it has served."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if _glibc:
        _glibc.mallopt(_M_ARENA_MAX, 1)


def release_unused() -> None:
    """Give back the gaps between cached arrays too; by itself glibc gives back only the end of its heap."""
    if _glibc:
        _glibc.malloc_trim(0)
