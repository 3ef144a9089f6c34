"""Finding a record by its content, in a log that is sorted by that."""

from collections.abc import Callable, Iterator

from crowdtwin_services.runtime.bus.interface import Record


def first_reached(
    low: int,
    high: int,
    between: Callable[[int, int], Iterator[Record]],
    has_reached: Callable[[Record], bool],
) -> int:
    """The place in the log from which all of a site's records have reached what is sought.

    `between` gives the site's records from one place up to another.
    """
    while low < high:
        middle = (low + high) // 2
        record = next(between(middle, high), None)
        low, high = (low, middle) if record is None or has_reached(record) else (middle + 1, high)
    return low
