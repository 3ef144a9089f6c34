"""What a camera's pipeline makes of one frame."""

from dataclasses import dataclass, field

from shapely.geometry.base import BaseGeometry

from crowdtwin.vision.detection.boxes import Detections, Image
from crowdtwin.vision.faults import Fault
from crowdtwin.vision.field.camera_field import Counted
from crowdtwin.vision.tracking.tracker import TrackedPeople
from crowdtwin.vision.view import CameraView


@dataclass(frozen=True, eq=False)
class Observation:
    """What one frame showed."""

    image: Image
    people: TrackedPeople
    found: Detections
    """Every box of the detector, even those that are faint or ignored."""

    fault: Fault | None = None
    off_floor: int = 0
    """How many more people were seen outside the floor, or outside the camera's stated coverage."""

    unplaced: int = 0
    """And how many where the calibration is too uncertain to say where they are."""

    counted: Counted = field(default_factory=Counted)
    is_local: bool = False
    """Whether the `fault` is only about the floor that the counter does not resolve."""

    @property
    def problem(self) -> str:
        """Why the frame is no data, or nothing."""
        return self.fault.message if self.fault and self.fault.blinds else ""

    @property
    def undercount(self) -> bool:
        """Whether the count is a lower bound."""
        return self.fault is not None and not self.fault.blinds

    def view(self, camera: str, t: float, coverage: BaseGeometry) -> CameraView:
        """All of it that may leave the camera."""
        people, counted = self.people, self.counted
        return CameraView(
            *(camera, t, people.ids, people.xy, people.sigma, coverage),
            *(self.problem, self.undercount, self.fault, counted.field),
            unresolved=counted.unresolved & coverage if self.is_local else None,
        )
