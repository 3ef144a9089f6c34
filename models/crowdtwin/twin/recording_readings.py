"""What the live loop would read from one camera's recording."""

from collections.abc import Mapping

from crowdtwin.measures.line_counts import Crossed
from crowdtwin.site.site import Site
from crowdtwin.tracks.density_field import DensityField
from crowdtwin.twin.site_monitor import SiteMonitor
from crowdtwin.twin.zone_readings import ZoneReading
from crowdtwin.vision.multicamera.merge import ViewMerger
from crowdtwin.vision.view import CameraView


class RecordingReadings:
    """Takes the camera's views in order, and keeps the readings of each step."""

    def __init__(self, site: Site, *, keep_fields: bool) -> None:
        self._keep_fields = keep_fields
        self._merger = ViewMerger(site.model_copy(update={"cameras": {}}))
        self._monitor = SiteMonitor(site)
        self.zones: list[tuple[float, Mapping[str, ZoneReading]]] = []
        self.fields: dict[float, DensityField] = {}
        self.lines = dict.fromkeys(site.lines, Crossed())
        """Who has crossed each line so far."""

        self.hazards: dict[str, float] = {}
        """When each kind of hazard first showed."""

    def add(self, view: CameraView) -> None:
        """Take in the next frame's view."""
        for step in self._merger.add(view):
            reading = self._monitor.read(step, ())
            self.zones.append((step.t, reading.zones))
            if self._keep_fields and len(step.field):
                self.fields[step.t] = step.field
            for name, crossed in reading.lines.items():
                self.lines[name] = Crossed(*map(sum, zip(self.lines[name], crossed, strict=True)))
            for hazard in reading.hazards:
                self.hazards.setdefault(hazard.kind.value, step.t)
