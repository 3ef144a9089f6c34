"""Whether a site is safe, and what to do: the sentences at the top of every page."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import shapely

from crowdtwin.alarms.ledger import Finding
from crowdtwin.alarms.wording import expected_sentence, shut_in_sentence
from crowdtwin.clock import STALE_OUTLOOK
from crowdtwin.languages.messages import marked, say, span, title
from crowdtwin.languages.stored_texts import translated
from crowdtwin.measures.fruin import FRUIN_LEVELS, fruin_level
from crowdtwin.site.shapes import Shape
from crowdtwin.twin.early_warning import SAME_JAM
from crowdtwin_services.console.state.phrases import camera_notes, listed
from crowdtwin_services.console.state.regions import SMALL_SHARE
from crowdtwin_services.console.state.snapshot import Snapshot
from crowdtwin_services.record.events import instruction_of
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.hazards import hazard_sentence

STALE_LIVE = 5.0
STALE_PLAYED = 15.0
"""Wall-clock seconds without tracks after which a site has no data. Replays and drills get
longer, because they wait for the detector and the simulator."""


JUST_DECIDED = 60.0
"""Site seconds for which a decision is what staff should know of."""

UNWATCHED = marked("Do not take the site for safe. Watch it by other means.")

Level = Literal["no-exit", "over", "warning", "no-data", "partial", "clear", "ended"]


@dataclass(frozen=True)
class ZoneState:
    """One zone, now and ahead. A value that is not known is None."""

    name: str
    threshold: float
    level: Level
    density: float | None = None
    count: int | None = None
    fruin: str | None = None
    at_least: bool = False
    seconds_to_threshold: float | None = None
    chance: float | None = None
    margin: int = 0
    """The people by which the count may be off, 19 times in 20."""

    is_early: bool = False
    """Whether only the long outlook warns. The time and the chance are then its own."""

    rests_on: str = ""
    again: tuple[float, ...] = ()
    """The seconds until each later jam that is warned of."""


@dataclass(frozen=True)
class Verdict:
    """A site at one look."""

    level: Level
    headline: str
    action: str
    zones: tuple[ZoneState, ...]
    notes: tuple[str, ...] = ()
    """What the twin does not know."""


def judge(snapshot: Snapshot, now: float) -> Verdict:
    """The verdict at a wall-clock time. Only a site that is seen and simulated is "clear"."""
    tracks = snapshot.tracks
    blank = tuple(ZoneState(n, z.threshold, "no-data") for n, z in snapshot.site.zones.items())
    if tracks is None:
        return Verdict(
            "no-data", say("Nothing has come from this site yet."), say(UNWATCHED), blank
        )
    if tracks.last:
        headline = (
            say("The drill has ended.") if tracks.simulated else say("The recording has ended.")
        )
        action = say("Nothing is being watched. Decisions and outcomes are under History.")
        return Verdict("ended", headline, action, blank)
    if (age := _stale_for(snapshot, tracks, now)) is not None:
        return Verdict(
            "no-data", say("The newest data is {time} old.", time=span(age)), say(UNWATCHED), blank
        )
    unseen = _share(tracks.unseen, snapshot.site.floor)
    if unseen > 1 - SMALL_SHARE:
        reasons = camera_notes(tracks.faults)
        return Verdict(
            "no-data", say("No camera shows any of the floor."), say(UNWATCHED), blank, reasons
        )
    return _with_hazards(snapshot, _of_densities(snapshot, tracks, blank, unseen), tracks)


def is_watched(snapshot: Snapshot, now: float) -> bool:
    """Whether fresh tracks of some of the floor are coming."""
    if (tracks := snapshot.tracks) is None or tracks.last or _stale_for(snapshot, tracks, now):
        return False
    return _share(tracks.unseen, snapshot.site.floor) <= 1 - SMALL_SHARE


def _stale_for(snapshot: Snapshot, tracks: pb.Tracks, now: float) -> float | None:
    # At a live site the tracks' own time also shows a loop that runs, but late.
    live = tracks.header.run == 0
    age = now - (min(snapshot.heard, tracks.header.t) if live else snapshot.heard)
    return age if age > (STALE_LIVE if live else STALE_PLAYED) else None


def _with_hazards(snapshot: Snapshot, verdict: Verdict, tracks: pb.Tracks) -> Verdict:
    plane = snapshot.regions.plane
    if not (signs := " ".join(hazard_sentence(hazard, plane) for hazard in tracks.hazards)):
        return verdict
    if verdict.level in ("no-exit", "over"):
        return replace(verdict, headline=f"{verdict.headline} {signs}")
    if verdict.level == "warning":
        return replace(verdict, headline=f"{signs} {verdict.headline}")
    action = say("Look at the picture. Stop more people from joining that crowd.")
    return replace(verdict, level="warning", headline=signs, action=action)


def _of_densities(
    snapshot: Snapshot, tracks: pb.Tracks, blank: tuple[ZoneState, ...], unseen: float
) -> Verdict:
    outlook = current_outlook(snapshot)
    zones = tuple(_zone_state(zone, tracks, outlook) for zone in blank)
    notes = _notes(snapshot, tracks, zones, unseen)
    task = _task(snapshot, tracks)
    alarmed = alarmed_zones(zones)
    spots = {name: peak for name, view in snapshot.views.items() if (peak := view.dense_spot)}
    # Each makes its level warn, which the headline must account for.
    dense = (
        (" " + say("There are dense spots on {names}.", names=listed(spots)))
        if spots and snapshot.site.levels
        else ""
    )
    if tracks.shut_in:
        worst_zone = "".join(f" {_alarm(snapshot, zone)}" for zone in alarmed[:1])
        action = say("Open an exit, and record it under Exits.")
        if snapshot.site.unfolding:
            action = say("Open an exit or the way to one, and record it under Exits or Ways.")
        action = task if offers(snapshot) else action
        return Verdict(
            "no-exit", _shut_in(snapshot, tracks) + worst_zone + dense, action, zones, notes
        )
    # A jam that is minutes away must not hide a spot that is dense now.
    if alarmed and not (spots and alarmed[0].is_early):
        worst, *others = alarmed
        also = (
            (" " + say("Also at risk: {names}.", names=_names(snapshot, others))) if others else ""
        )
        return Verdict(
            worst.level,
            _alarm(snapshot, worst) + also + dense,
            task or (_get_ready(snapshot) if worst.is_early else _no_advice(snapshot)),
            zones,
            notes,
        )
    level, headline, action = _calm(snapshot, zones, outlook)
    if level == "clear" and (tracks.undercounted or (tracks.faults and unseen > SMALL_SHARE)):
        level, headline = "partial", say("Below the thresholds as far as can be seen.")
        action = say("Watch the hatched floor by other means.")
    if level == "clear" and (blind := _blind_levels(snapshot)):
        level, headline = "partial", say("Below the thresholds as far as can be seen.")
        action = say("Watch {names} by other means.", names=listed(blind))
    if spots:
        region, peak = max(spots.items(), key=lambda spot: spot[1])
        level, headline = (
            "warning",
            say("A spot is at {peak:.1f} people/m², and no zone shows it.", peak=peak),
        )
        if region:
            headline = say(
                "A spot on {level} is at {peak:.1f} people/m², and no zone shows it.",
                level=title(region),
                peak=peak,
            )
        if elsewhere := [name for name in spots if name != region]:
            headline += " " + say("There are others on {names}.", names=listed(elsewhere))
        action = say(
            "Look at the floor. Only zones get an outlook and advice: add a small one there."
        )
    return Verdict(level, headline, task or action, zones, notes)


def current_outlook(snapshot: Snapshot) -> pb.Outlook | None:
    """The outlook, unless it belongs to another run or lags far behind the tracks."""
    tracks, outlook = snapshot.tracks, snapshot.outlook
    if tracks is None or outlook is None or tracks.last or outlook.header.run != tracks.header.run:
        return None
    return outlook if abs(tracks.header.t - outlook.header.t) <= STALE_OUTLOOK else None


def offers(snapshot: Snapshot) -> list[pb.Advice]:
    """The advice that waits for a decision, the oldest first."""
    tracks = snapshot.tracks
    if tracks is None or tracks.last:
        return []
    return [
        advice
        for advice in snapshot.past.advice.values()
        if advice.state == pb.AdviceState.ADVICE_STATE_OFFERED
        and advice.header.run == tracks.header.run
        and advice.expires > tracks.header.t
        and advice.id not in snapshot.past.executions
    ]


def just_decided(snapshot: Snapshot) -> pb.Execution | None:
    """The newest decision, while it is fresh."""
    tracks, newest = snapshot.tracks, [*snapshot.past.executions.values()][-1:]
    if tracks is None or tracks.last or not newest or newest[0].header.run != tracks.header.run:
        return None
    return newest[0] if tracks.header.t - newest[0].header.t <= JUST_DECIDED else None


def alarmed_zones(zones: tuple[ZoneState, ...]) -> list[ZoneState]:
    """Those that are over their threshold or warn, the most urgent first."""
    return sorted((zone for zone in zones if zone.level in ("over", "warning")), key=_urgency)


def _zone_state(zone: ZoneState, tracks: pb.Tracks, outlook: pb.Outlook | None) -> ZoneState:
    reading = next((z for z in tracks.zones if z.zone == zone.name), None)
    if reading is None or not reading.HasField("density") or not math.isfinite(reading.density):
        return zone
    at_least = reading.sight != pb.Sight.SIGHT_SEEN
    zone = replace(
        zone,
        level="partial",
        density=reading.density,
        count=reading.count,
        fruin=FRUIN_LEVELS[int(fruin_level(reading.density))],
        at_least=at_least,
        margin=round(2 * reading.error) if math.isfinite(reading.error) else 0,
    )
    ahead = next((z for z in outlook.zones if z.zone == zone.name), None) if outlook else None
    if outlook and ahead and ahead.median:
        seconds = None
        if ahead.HasField("seconds_to_threshold"):
            seconds = max(0.0, outlook.header.t + ahead.seconds_to_threshold - tracks.header.t)
        level: Level = "warning" if ahead.warning else "partial" if at_least else "clear"
        zone = replace(zone, level=level, seconds_to_threshold=seconds, chance=ahead.chance)
        if ahead.long.warning and not ahead.warning:
            seconds = outlook.header.t + ahead.long.seconds_to_threshold - tracks.header.t
            zone = replace(
                zone,
                level="warning",
                seconds_to_threshold=seconds,
                chance=ahead.long.chance,
                is_early=True,
            )
        # The long outlook's first jam may be the rest of the one that the ensemble warns of.
        first = ahead.long.seconds_to_threshold
        is_another = ahead.warning and first > ahead.seconds_to_threshold + SAME_JAM
        later = [first] * (ahead.long.warning and is_another)
        again = (outlook.header.t + each - tracks.header.t for each in (*later, *ahead.long.again))
        zone = replace(zone, rests_on=translated(ahead.rests_on), again=tuple(again))
    return replace(zone, level="over") if reading.density >= zone.threshold else zone


def _urgency(zone: ZoneState) -> tuple[int, float]:
    if zone.level == "over":
        return 0, -(zone.density or 0.0) / zone.threshold
    return 1, zone.seconds_to_threshold or 0.0


def _shut_in(snapshot: Snapshot, tracks: pb.Tracks) -> str:
    t, timetable = tracks.header.t, snapshot.site.started_at(tracks.started).timetable
    openings = [c for c in timetable.after(t) if c.opens]
    soon = "".join(
        (" " + say("{exit} is due to open in {time}.", exit=title(c.exit), time=span(c.t - t)))
        for c in openings[:1]
    )
    return shut_in_sentence(tracks.shut_in) + soon


def _alarm(snapshot: Snapshot, zone: ZoneState) -> str:
    name = snapshot.regions.zone_title(zone.name)
    if zone.level == "over":
        template = marked("{zone} is at {density} people/m²; its threshold is {threshold:g}.")
        if zone.at_least:
            template = marked(
                "{zone} is at least {density} people/m²; its threshold is {threshold:g}."
            )
        density = f"{zone.density:.{1 if zone.threshold >= 1 else 2}f}"
        return say(template, zone=name, density=density, threshold=zone.threshold)
    return expected_sentence(
        name, Finding(zone.seconds_to_threshold or 0.0, zone.threshold, detail=zone.rests_on)
    )


def _task(snapshot: Snapshot, tracks: pb.Tracks) -> str:
    """What advice asks of staff. An outlook that is calm may be so only if that is done."""
    if waiting := offers(snapshot):
        return say(
            "Accept or reject the advice: {instruction}",
            instruction=instruction_of(waiting[0], snapshot.site),
        )
    decided = just_decided(snapshot)
    if decided and decided.accepted and decided.id in snapshot.past.advice:
        ago = span(max(0.0, tracks.header.t - decided.header.t))
        return say(
            "Accepted {ago} ago; see that it is carried out: {instruction}",
            ago=ago,
            instruction=instruction_of(decided, snapshot.site),
        )
    return ""


def _get_ready(snapshot: Snapshot) -> str:
    horizon = span(snapshot.site.advice.horizon)
    return say("Get staff ready. Advice is sought once this is {horizon} away.", horizon=horizon)


def _no_advice(snapshot: Snapshot) -> str:
    if (decided := just_decided(snapshot)) and not decided.accepted:
        return say("The advice was rejected, and no other is on offer. Use your own judgement.")
    return say("No advice so far. Use your own judgement, or try a what-if.")


def _calm(
    snapshot: Snapshot, zones: tuple[ZoneState, ...], outlook: pb.Outlook | None
) -> tuple[Level, str, str]:
    if not zones:
        return (
            "partial",
            say("This site has no zones, so nothing can warn."),
            say("Add zones to its file."),
        )
    if doubtful := [zone for zone in zones if zone.density is None or zone.at_least]:
        action = say("Watch {names} by other means.", names=_names(snapshot, doubtful))
        if all(zone.density is None for zone in zones):
            return "no-data", say("No zone is in view."), action
        return "partial", say("Below the thresholds as far as can be seen."), action
    if outlook is None or any(zone.chance is None for zone in zones):
        headline = say("Below the thresholds now, but there is no outlook.")
        return "partial", headline, say("No early warning can come. Watch the zones' readings.")
    horizon = span(outlook.ahead[-1])
    return (
        "clear",
        say("No zone is expected to reach its threshold within {horizon}.", horizon=horizon),
        say("Nothing to do."),
    )


def _notes(
    snapshot: Snapshot, tracks: pb.Tracks, zones: tuple[ZoneState, ...], unseen: float
) -> tuple[str, ...]:
    notes = [*camera_notes(tracks.faults)]
    if blind := [zone for zone in zones if zone.density is None]:
        notes.append(say("No data for {names}.", names=_names(snapshot, blind)))
    if low := [zone for zone in zones if zone.at_least]:
        notes.append(
            say(
                "The count in {names} is a lower bound: there may be more people.",
                names=_names(snapshot, low),
            )
        )
    elif not tracks.faults and _share(tracks.undercounted, snapshot.site.floor) > SMALL_SHARE:
        notes.append(say("People are missed in places, so the count is a lower bound."))
    if counted := snapshot.view.field.total >= 1 and round(snapshot.view.field.total):
        notes.append(
            say(
                "About {counted:,} are counted by their heads, and not tracked (dotted line).",
                counted=counted,
            )
        )
    if levels := _blind_levels(snapshot):
        notes.append(say("No camera shows {names}.", names=listed(levels)))
    if unseen > SMALL_SHARE:
        notes.append(
            say("No camera shows {unseen:.0f} % of the floor (hatched).", unseen=100 * unseen)
        )
    if current_outlook(snapshot) is None and any(zone.level == "over" for zone in zones):
        notes.append(say("There is no outlook, so no advice can come."))
    return tuple(notes)


@lru_cache(maxsize=256)
def _share(wkb: bytes, floor: Shape) -> float:
    return shapely.from_wkb(wkb).area / floor.area if wkb else 0.0


def _blind_levels(snapshot: Snapshot) -> list[str]:
    return [name for name in snapshot.site.levels if snapshot.views[name].is_blind]


def _names(snapshot: Snapshot, zones: list[ZoneState]) -> str:
    return listed(snapshot.regions.zone_title(zone.name) for zone in zones)
