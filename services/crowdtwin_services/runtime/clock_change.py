"""A live site's time is the wall clock's, so it goes back when a clock is put right."""

from collections.abc import Sequence

from crowdtwin.clock import SET_BACK
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.topics import BusMessage


def is_set_back(earlier: pb.Header, later: pb.Header) -> bool:
    """Whether the clock of a live site was set back between two messages."""
    return earlier.run == later.run == 0 and later.t < earlier.t - SET_BACK


class ClockChanges:
    """Follows each site's steps, in the order of the log."""

    def __init__(self) -> None:
        self._last: dict[str, pb.Header] = {}

    def last_set_back(self, messages: Sequence[BusMessage]) -> int | None:
        """The index of the step that outdates all before it, if there is one."""
        found = None
        for index, message in enumerate(messages):
            if isinstance(message, pb.Tracks):
                header = message.header
                if is_set_back(self._last.get(header.site, header), header):
                    found = index
                self._last[header.site] = header
        return found
