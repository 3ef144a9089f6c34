"""Spreading kernels over the cores.

Kernels release the GIL and run on plain threads. Unlike Numba's own thread pools, this is safe
when several callers come at once and when torch is in the same process.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numba

T = TypeVar("T")
R = TypeVar("R")

ROWS_PER_THREAD = 2000
"""With fewer people than this, waking a thread costs more than it saves."""

_role = threading.local()


def thread_count() -> int:
    """The threads this caller may use: `NUMBA_NUM_THREADS` or all cores, and one inside `each`."""
    return 1 if getattr(_role, "busy", False) else numba.config.NUMBA_NUM_THREADS


@contextmanager
def on_one_core() -> Iterator[None]:
    """For a caller that is one of several who share the cores already."""
    before, _role.busy = getattr(_role, "busy", False), True
    try:
        yield
    finally:
        _role.busy = before


def shares(rows: int) -> int:
    """Into how many parts `over_rows` splits this many rows."""
    return min(thread_count(), rows // ROWS_PER_THREAD) if rows > ROWS_PER_THREAD else 1


def over_rows(function: Callable[..., None], rows: int, *arguments: Any) -> None:
    """Call `function(first, last, *arguments)` on ranges that together cover all rows."""
    if (parts := shares(rows)) == 1:
        function(0, rows, *arguments)
        return
    own, *others = pairwise(rows * part // parts for part in range(parts + 1))
    started = [_row_pool().submit(function, *span, *arguments) for span in others]
    function(*own, *arguments)
    for future in started:
        future.result()


def each(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`function` of every item, in order, computed side by side."""
    work = list(items)
    threads = min(thread_count(), len(work))
    if threads <= 1:
        return [function(item) for item in work]
    pool = ThreadPoolExecutor(threads, "crowd", lambda: setattr(_role, "busy", True))
    try:
        return list(pool.map(function, work))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@cache
def _row_pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "crowd-rows")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_row_pool.cache_clear)
