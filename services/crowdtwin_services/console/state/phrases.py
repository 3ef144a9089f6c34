"""Parts of the console's sentences."""

from collections import defaultdict
from collections.abc import Iterable

from crowdtwin.guidance.instructions import title
from crowdtwin.vision.faults import Fault
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.tracks import decode_fault


def listed(names: Iterable[str]) -> str:
    """Names as "A, B and C", or as "A, B, C and 4 more"."""
    titles = [title(name) for name in names]
    if len(titles) > 4:
        titles[3:] = [f"{len(titles) - 3} more"]
    return " and ".join(filter(None, (", ".join(titles[:-1]), titles[-1])))


def span(seconds: float) -> str:
    """A length of time, in the largest unit of which it has two."""
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"


def camera_notes(faults: Iterable[pb.CameraFault]) -> tuple[str, ...]:
    """A sentence for each reason, with the cameras that have no data first."""
    cameras: dict[Fault, list[str]] = defaultdict(list)
    for entry in faults:
        if fault := decode_fault(entry.fault):
            cameras[fault].append(entry.camera)
    return tuple(
        f"{'No data' if fault.blinds else 'A lower bound'} from "
        f"camera{'s' * (len(cameras[fault]) > 1)} {listed(cameras[fault])}: {fault.cause}."
        for fault in Fault
        if fault in cameras
    )
