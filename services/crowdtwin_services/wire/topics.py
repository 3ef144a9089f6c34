"""The topics of the bus, and which message each carries."""

from dataclasses import dataclass

from crowdtwin_services.wire import pb

HOUR = 3600.0

BusMessage = (
    pb.CameraTracks
    | pb.Tracks
    | pb.Forecast
    | pb.Outlook
    | pb.Advice
    | pb.Decision
    | pb.Receipt
    | pb.Execution
    | pb.Outcome
    | pb.ModelEvent
    | pb.Scene
    | pb.DemandReport
    | pb.SiteCheckpoint
    | pb.Alarm
    | pb.Shelving
    | pb.AlarmDecision
    | pb.Heartbeat
    | pb.Note
    | pb.PastOutlook
    | pb.Incident
    | pb.IncidentPart
    | pb.Delivery
)


@dataclass(frozen=True)
class Topic:
    """A named log."""

    name: str
    retention: float | None
    """Seconds that a record is kept, or None for ever."""

    stream: bool = False
    """Each record outdates the one before, so a slow reader may skip. Others are never lost."""


TOPICS: dict[type, Topic] = {
    pb.CameraTracks: Topic("camera-tracks", HOUR, stream=True),
    pb.Tracks: Topic("tracks", 7 * 24 * HOUR, stream=True),
    pb.Forecast: Topic("forecasts", HOUR / 4, stream=True),
    pb.Outlook: Topic("outlooks", HOUR, stream=True),
    pb.Advice: Topic("advice", None),
    pb.Decision: Topic("decisions", HOUR),
    pb.Receipt: Topic("receipts", HOUR),
    pb.Execution: Topic("executions", None),
    pb.Outcome: Topic("outcomes", None),
    pb.ModelEvent: Topic("models", None),
    pb.Scene: Topic("scenes", None),
    pb.DemandReport: Topic("demand", 2 * 24 * HOUR),
    pb.SiteCheckpoint: Topic("site-checkpoints", 45 * 24 * HOUR, stream=True),
    pb.Alarm: Topic("alarms", None),
    pb.Shelving: Topic("shelvings", None),
    pb.AlarmDecision: Topic("alarm-decisions", HOUR),
    pb.Heartbeat: Topic("heartbeats", HOUR / 4, stream=True),
    pb.Delivery: Topic("deliveries", None),
    pb.Note: Topic("notes", None),
    pb.PastOutlook: Topic("past-outlooks", 7 * 24 * HOUR, stream=True),
    pb.Incident: Topic("incidents", None),
    pb.IncidentPart: Topic("incident-parts", None),
}
DEAD_LETTERS = Topic("dead-letters", 7 * 24 * HOUR)
"""Records that could not be decoded or handled, unchanged, keyed `site/topic`."""

ALL_TOPICS = (*TOPICS.values(), DEAD_LETTERS)
