"""Keeping a process with many threads from holding on to memory that it has freed."""

import ctypes
import platform

M_ARENA_MAX = -8
ARENAS = 2


def share_freed_memory() -> None:
    """glibc gives each thread a heap of its own, and each stays as large as it has ever been."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(M_ARENA_MAX, ARENAS)
