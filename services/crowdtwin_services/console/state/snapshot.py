"""What the console knows of one site. It is never changed, so pages read it without a lock."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from crowdtwin.alarms.ledger import Alarm, AlarmLedger, Shelving
from crowdtwin.crowd.plan import WayAction
from crowdtwin.errors import InputError
from crowdtwin.site.site import Site
from crowdtwin.vision.view import SiteView
from crowdtwin_services.console.state.regions import Regions, RegionView, region_views
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import decode_plan
from crowdtwin_services.wire.topics import BusMessage
from crowdtwin_services.wire.tracks import decode_site_view

CHART_SECONDS = 120.0
"""Site time that a zone's chart looks back."""

LOOK_AHEAD = 20.0
"""Charts show, beside each reading, what the outlook of this many seconds earlier expected."""

KEPT = 200
"""The newest advice, executions and outcomes of a site that the history page lists."""

Entry = TypeVar("Entry", pb.Advice, pb.Execution, pb.Outcome)


class Densities(NamedTuple):
    """People/m² at one site time, for the zones that have a value."""

    t: float
    zones: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Past:
    """What was advised, decided and learned, each by id and the oldest first."""

    advice: Mapping[str, pb.Advice] = field(default_factory=dict)
    executions: Mapping[str, pb.Execution] = field(default_factory=dict)
    outcomes: Mapping[str, pb.Outcome] = field(default_factory=dict)
    models: tuple[pb.ModelEvent, ...] = ()
    settings: Mapping[tuple[int, str, type], pb.Execution] = field(default_factory=dict)
    """For each run, way and kind of action, the last execution. It may be older than all others."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The newest of each stream, the recent densities, and the past."""

    site: Site
    tracks: pb.Tracks | None = None
    heard: float = 0.0
    """When `tracks` came, in wall-clock seconds since 1970."""

    forecast: pb.Forecast | None = None
    outlook: pb.Outlook | None = None
    observed: tuple[Densities, ...] = ()
    expected: tuple[Densities, ...] = ()
    past: Past = Past()
    alarms: tuple[Alarm, ...] = ()
    """Those that are open."""

    shelf: tuple[tuple[Shelving, str], ...] = ()
    """The newest shelving of each key, which may have run out, and the id of one of its alarms."""

    events: int = 0
    """It grows with each event, so that History knows when to look."""

    alarms_heard: float | None = None
    """When a service that raises alarms was last heard, or this console began to listen."""

    paused: bool = False
    _regions: Regions | None = None

    def __post_init__(self) -> None:
        # A field, so that every later snapshot of the site inherits it.
        object.__setattr__(self, "_regions", self.regions)

    @property
    def regions(self) -> Regions:
        """The site's levels and connectors."""
        return self._regions or Regions(self.site)

    @cached_property
    def view(self) -> SiteView:
        """The people of `tracks`."""
        return decode_site_view(self.tracks or pb.Tracks())

    @cached_property
    def views(self) -> dict[str, RegionView]:
        """The same by region. It is worked out only while a page is open."""
        return region_views(self.regions, self.view)

    def after(self, message: BusMessage, now: float) -> "Snapshot":
        """The snapshot once `message` has come. A message may come twice, or be malformed."""
        match message:
            case pb.Tracks():
                return self._after_tracks(message, now)
            case pb.Forecast():
                return replace(self, forecast=message)
            case pb.Outlook():
                same_run = self.outlook and self.outlook.header.run == message.header.run
                expected = _extended(self.expected if same_run else (), _expected(message))
                return replace(self, outlook=message, expected=expected)
            case pb.Heartbeat():
                return self._after_heartbeat(message, now)
        return replace(self, past=_past_after(self.past, message), events=self.events + 1)

    def with_alarms(self, ledger: AlarmLedger) -> "Snapshot":
        """The snapshot with a ledger as it is now."""
        shelved = (each for each in ledger.shelf(0.0).values() if each.key in ledger.newest)
        shelf = tuple((each, ledger.newest[each.key].id) for each in shelved)
        return replace(self, alarms=tuple(ledger.open.values()), shelf=shelf)

    def at_site(self, site: Site) -> "Snapshot":
        """The snapshot once the site's file has changed."""
        moved = replace(self, site=site, _regions=None)
        if site.floor == self.site.floor or not (site.levels or self.site.levels):
            return moved
        return replace(moved, tracks=None, forecast=None, outlook=None)

    def _after_heartbeat(self, heartbeat: pb.Heartbeat, now: float) -> "Snapshot":
        after = replace(self, alarms_heard=now) if "alarms" in heartbeat.services else self
        if "perception" not in heartbeat.services:
            return after
        return replace(
            after, paused=heartbeat.paused, heard=now if heartbeat.paused else self.heard
        )

    def _after_tracks(self, tracks: pb.Tracks, now: float) -> "Snapshot":
        try:
            decode_site_view(tracks)
        except ValueError:
            return self
        same_run = self.tracks and self.tracks.header.run == tracks.header.run
        observed = self.observed if same_run else ()
        if not tracks.last:
            zones = {z.zone: z.density for z in tracks.zones if z.HasField("density")}
            observed = _extended(observed, Densities(tracks.header.t, zones))
        return replace(self, tracks=tracks, heard=now, observed=observed, paused=False)


def _expected(outlook: pb.Outlook) -> Densities:
    zones = {
        zone.zone: float(np.interp(LOOK_AHEAD, outlook.ahead, zone.median))
        for zone in outlook.zones
        if len(zone.median) == len(outlook.ahead) > 0
    }
    return Densities(outlook.header.t + LOOK_AHEAD, zones)


def _extended(series: tuple[Densities, ...], newest: Densities) -> tuple[Densities, ...]:
    start = newest.t - CHART_SECONDS - LOOK_AHEAD
    return (*(earlier for earlier in series if start <= earlier.t < newest.t), newest)


def _past_after(past: Past, message: BusMessage) -> Past:
    match message:
        case pb.Advice():
            # An offer that is delivered again must not bring back advice that is settled.
            if message.id in past.advice and message.state == pb.AdviceState.ADVICE_STATE_OFFERED:
                return past
            return replace(past, advice=_with(past.advice, message))
        case pb.Execution():
            executions = _with(past.executions, message)
            return replace(past, executions=executions, settings=_settings_after(past, message))
        case pb.Outcome():
            return replace(past, outcomes=_with(past.outcomes, message))
        case pb.ModelEvent():
            if message.HasField("version"):
                message.version.ClearField("content")
            # A copy, because a message holds on to the memory of fields that were cleared.
            event = pb.ModelEvent.FromString(message.SerializeToString())
            return replace(past, models=(*past.models, event))
    return past


def _settings_after(past: Past, done: pb.Execution) -> dict[tuple[int, str, type], pb.Execution]:
    settings = dict(past.settings)
    with suppress(InputError):
        for action in decode_plan(done.plan) if done.accepted else ():
            if isinstance(action, WayAction):
                key = done.header.run, action.way, type(action)
                # Moved to the end, since that orders the executions of one step.
                if settings.get(key, done).header.t <= done.header.t:
                    settings.pop(key, None)
                    settings[key] = done
    return settings


def _with(entries: Mapping[str, Entry], entry: Entry) -> dict[str, Entry]:
    return dict(list({**entries, entry.id: entry}.items())[-KEPT:])
