"""The four kinds of site, and how the tests' sites and messages look as each of them."""

from dataclasses import dataclass

from crowdtwin.site.cameras import Camera
from crowdtwin_services.wire import pb
from tests.services.console.messages import hall, square

NOW = 1_700_000_000.0
"""The wall-clock time at which a live site's messages have their usual `t` of 10 s. It is past,
so that by this clock nothing that a test publishes is old."""


@dataclass(frozen=True)
class SiteKind:
    name: str
    source: str | None
    """Of its camera. A drill has none."""

    tag: str
    clock: str = ""
    """What a countdown says after its seconds."""

    @property
    def is_live(self):
        return self.tag == "Live"

    @property
    def has_pictures(self):
        return self.source not in (None, "push")

    def site(self, site):
        """The site as one of this kind. One that has cameras of its own stays as it is."""
        if site.cameras:
            return site
        if self.source is None:
            return site.model_copy(update={"crowd": site.crowd or hall.crowd})
        lens = square.cameras["mast"].model_dump(include={"size", "points"})
        camera = Camera(source=self.source, **lens if self.has_pictures else {})
        return site.model_copy(update={"crowd": (), "cameras": {"mast": camera}})

    def message(self, message):
        """A message of run 1, on this kind's clock: a live site has run 0 and wall-clock times."""
        own = type(message).FromString(message.SerializeToString())
        if isinstance(own, pb.Tracks):
            own.simulated = self.source is None
        if self.is_live:
            shift = NOW - 10
            own.header.run, own.header.t = 0, own.header.t + shift
            if isinstance(own, pb.Advice):
                own.offered, own.expires = own.offered + shift, own.expires + shift
                if own.HasField("accepts_itself"):
                    own.accepts_itself += shift
        return own


LIVE_CAMERA = SiteKind("live-camera", "rtsp://mast.invalid/1", "Live")
PUSHED = SiteKind("pushed-tracks", "push", "Live")
REPLAY = SiteKind("replay", "mast.mp4", "Recording, replayed", " of replay time")
DRILL = SiteKind("drill", None, "Drill: simulated crowd", " of drill time")
SITE_KINDS = (LIVE_CAMERA, PUSHED, REPLAY, DRILL)
