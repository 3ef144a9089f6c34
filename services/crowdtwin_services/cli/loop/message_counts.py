"""Counts the messages that flow for a site, and tells the terminal about the notable ones."""

from collections.abc import Callable, Sequence

from crowdtwin.languages.messages import title
from crowdtwin.site.site import Site
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.hazards import hazard_sentence
from crowdtwin_services.wire.topics import BusMessage

KINDS = (
    pb.Tracks,
    pb.Forecast,
    pb.Outlook,
    pb.Advice,
    pb.Execution,
    pb.Outcome,
    pb.ModelEvent,
    pb.Alarm,
)
COUNTS = ("people", "forecasts", "outlooks", "advice", "executions", "outcomes", "retrainings")

FORGET_SECONDS = 600.0
"""An id that has not been seen for this long would count as a new person."""

REPEAT_WARNING_SECONDS = 60.0

_ALARM_NEWS = {
    pb.AlarmState.ALARM_STATE_RAISED: "Alarm",
    pb.AlarmState.ALARM_STATE_ESCALATED: "Nobody has answered the alarm",
}


class MessageCounts:
    """The `counts` of one site: different people, and messages of each other kind."""

    def __init__(self, site: Site, tell: Callable[[str], None]) -> None:
        self.site = site
        self.counts = dict.fromkeys(COUNTS, 0)
        self._tell = tell
        self._seen: dict[int, float] = {}
        self._forgot, self._dense_at = 0.0, float("-inf")
        self._warned: dict[str, float] = {}
        self._foreseen: dict[str, float] = {}
        self._hazards_at: dict[str, float] = {}
        self._tracked = self._most_at_once = 0

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """See `Stage.handle`."""
        for message in messages:
            match message:
                case pb.Tracks():
                    self._count_people(message)
                    self._warn_of_dense_spot(message)
                    self._warn_of_hazards(message)
                case pb.Forecast() if message.ids:
                    self.counts["forecasts"] += 1
                case pb.Outlook():
                    self.counts["outlooks"] += 1
                    self._warn(message)
                case pb.Advice(state=pb.AdviceState.ADVICE_STATE_OFFERED):
                    self._note(
                        "advice", message, f"Advice: {message.instruction} {message.benefit}"
                    )
                case pb.Execution():
                    verb = "Accepted" if message.accepted else "Rejected"
                    verb = "A plan was ended" if message.accepted and message.ends else verb
                    self._note("executions", message, f"{verb} by {message.by}.")
                case pb.Alarm() if message.state in _ALARM_NEWS:
                    self._say(message, f"{_ALARM_NEWS[message.state]}: {message.message}")
                case pb.Outcome():
                    self._note("outcomes", message, _outcome(message))
                case pb.ModelEvent() if message.version.measure:
                    self._note("retrainings", message, _retraining(message))

    def _count_people(self, step: pb.Tracks) -> None:
        t, known = step.header.t, len(self._seen)
        self._seen.update(dict.fromkeys(step.ids, t))
        self._tracked += len(self._seen) - known
        # Those who are only counted cannot be told apart, but were at least as many as at once.
        self._most_at_once = max(self._most_at_once, round(sum(step.field.people)))
        self.counts["people"] = max(self._tracked, self._most_at_once)
        if abs(t - self._forgot) > FORGET_SECONDS:
            self._seen = {i: seen for i, seen in self._seen.items() if seen > t - FORGET_SECONDS}
            self._forgot = t

    def _warn(self, outlook: pb.Outlook) -> None:
        t = outlook.header.t
        for zone in (zone for zone in outlook.zones if zone.warning):
            if t - self._warned.get(zone.zone, float("-inf")) > REPEAT_WARNING_SECONDS:
                when = (
                    f"in {zone.seconds_to_threshold:.0f} s" if zone.seconds_to_threshold else "now"
                )
                self._say(outlook, f"Warning: {title(zone.zone)} at {zone.threshold:g} /m² {when}.")
            self._warned[zone.zone] = t
        for zone in (zone for zone in outlook.zones if zone.long.warning and not zone.warning):
            if t - self._foreseen.get(zone.zone, float("-inf")) > REPEAT_WARNING_SECONDS:
                when = f"in {zone.long.seconds_to_threshold / 60:.0f} min, from {zone.rests_on}"
                self._say(
                    outlook, f"Early warning: {title(zone.zone)} at {zone.threshold:g} /m² {when}."
                )
            self._foreseen[zone.zone] = t

    def _warn_of_dense_spot(self, step: pb.Tracks) -> None:
        if step.HasField("dense_spot"):
            if step.header.t - self._dense_at > REPEAT_WARNING_SECONDS:
                self._say(
                    step, f"Warning: a spot that no zone shows is at {step.dense_spot:.1f} /m²."
                )
            self._dense_at = step.header.t

    def _warn_of_hazards(self, step: pb.Tracks) -> None:
        for hazard in step.hazards:
            since = step.header.t - self._hazards_at.get(hazard.kind, float("-inf"))
            if since > REPEAT_WARNING_SECONDS:
                self._say(step, f"Warning: {hazard_sentence(hazard, self.site.unfolding)}")
            self._hazards_at[hazard.kind] = step.header.t

    def _note(self, count: str, message: BusMessage, text: str) -> None:
        self.counts[count] += 1
        self._say(message, text)

    def _say(self, message: BusMessage, text: str) -> None:
        when = f", {message.header.t:.0f} s" if message.header.run else ""
        self._tell(f"{self.site.name}{when}: {text}")


def summary_table(tallies: Sequence[MessageCounts]) -> str:
    """The counts of all sites, for a person."""
    names = [f"{t.site.name} (simulated)" if t.site.is_drill else t.site.name for t in tallies]
    width = max(map(len, names))
    lines = ["  ".join([" " * width, *COUNTS])]
    for name, tally in zip(names, tallies, strict=True):
        cells = (f"{tally.counts[count]:>{len(count)}}" for count in COUNTS)
        lines.append("  ".join([name.ljust(width), *cells]))
    return "\n".join(lines)


def _outcome(outcome: pb.Outcome) -> str:
    if not outcome.HasField("error"):
        return "Outcome: nothing could be observed."
    zone = max(outcome.zones, key=lambda zone: max(zone.expected))
    observed = max((value for value in zone.observed if value >= 0), default=None)
    peak = f"{title(zone.zone)} peaked at {observed:.1f} /m², " if observed is not None else ""
    return (
        f"Outcome: {peak}{max(zone.expected):.1f} expected; "
        f"the zones were off by {outcome.error:.2f} /m² on average."
    )


def _retraining(event: pb.ModelEvent) -> str:
    version = event.version
    return (
        f"Retrained the {event.model}: {version.measure} "
        f"{version.parent_error:.3g} → {version.error:.3g} on later data; "
        f"version {version.number} is {'promoted' if version.promoted else 'rejected'}."
    )
