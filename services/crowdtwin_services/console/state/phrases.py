"""Parts of the console's sentences."""

from collections import defaultdict
from collections.abc import Iterable

from crowdtwin.languages import messages
from crowdtwin.languages.messages import marked, say, title
from crowdtwin.languages.stored_texts import translated
from crowdtwin.vision.faults import Fault
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.tracks import decode_fault

_CAMERA_NOTES = {
    (True, False): marked("No data from camera {names}: {cause}."),
    (True, True): marked("No data from cameras {names}: {cause}."),
    (False, False): marked("A lower bound from camera {names}: {cause}."),
    (False, True): marked("A lower bound from cameras {names}: {cause}."),
}


def listed(names: Iterable[str]) -> str:
    """Names as "A, B and C", or as "A, B, C and 4 more"."""
    titles = [title(name) for name in names]
    if len(titles) > 4:
        titles[3:] = [say("{count} more", count=len(titles) - 3)]
    return messages.listed(titles)


def camera_notes(faults: Iterable[pb.CameraFault]) -> tuple[str, ...]:
    """A sentence for each reason, with the cameras that have no data first."""
    cameras: dict[Fault, list[str]] = defaultdict(list)
    for entry in faults:
        if fault := decode_fault(entry.fault):
            cameras[fault].append(entry.camera)
    return tuple(
        say(
            _CAMERA_NOTES[fault.blinds, len(cameras[fault]) > 1],
            names=listed(cameras[fault]),
            cause=translated(fault.cause),
        )
        for fault in Fault
        if fault in cameras
    )
