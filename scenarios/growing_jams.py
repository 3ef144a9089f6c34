"""A jam that comes after the twin has learnt a site as a calm one."""

import math

import numpy as np

from crowdtwin.backtest.observed import Observed
from crowdtwin.backtest.recording import Recording
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin.twin.live_outlook import LiveOutlook, read_situation
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.site_model.model import SiteModel
from crowdtwin.twin.site_twin import SiteTwin
from crowdtwin.twin.situation import warns

THINNED = 10


def calm_history(site, tracks, seconds):
    """The model of a site at which a tenth of these people came, again and again."""
    length, parts = 0.4 * math.ceil(np.ptp(tracks.t) / 0.4), []
    for lap in range(math.ceil(seconds / length)):
        few = tracks.select(tracks.ids % THINNED == lap % THINNED)
        parts.append(Tracks(few.ids + lap * 10**6, few.t - tracks.t.min() + lap * length, few.xy))
    recording, twin = Recording(site, Tracks.concatenate(parts)), SiteTwin(site)
    for t in range(20, int(seconds) + 1, 20):
        if steps := recording.known_at(t):
            twin.look(steps, fit=SimulatorFit.of(site))
    return SiteModel(site, twin.model.to_bytes())


def first_signs(site, tracks, *, calm=400, seconds=60):
    """For each zone that fills, when it first warned and when its median first showed that.

    The rows are the twin that has learnt, and the ensemble alone. Infinite for never.
    """
    site = with_door_zones(site.unfolded())
    twin, fit = SiteTwin(site, calm_history(site, tracks, calm)), SimulatorFit.of(site)
    recording, firsts = (
        Recording(site, tracks),
        {name: np.full((2, 2), np.inf) for name in site.zones},
    )
    for t in np.arange(recording.first + 4, min(recording.first + seconds, recording.last), 4.0):
        steps = recording.known_at(t)
        plain = read_situation(site, steps, executed=(), fit=fit, forecast=None)
        both = twin.look(steps, fit=fit), LiveOutlook.of(site, steps[-1], plain)
        for row, live in enumerate(both):
            for name, zone in live.outlook.zones.items():
                signs = warns(zone), zone.median.max() >= zone.threshold
                firsts[name][row] = np.minimum(firsts[name][row], np.where(signs, t, np.inf))
    return {name: firsts[name] for name in _filled(site, recording, seconds)}


def _filled(site, recording, seconds):
    observed = Observed.of(site, recording.in_hindsight())
    peaks = np.nanmax(observed.densities[observed.t <= recording.first + seconds], axis=0)
    return [
        name
        for name, peak in zip(site.zones, peaks, strict=True)
        if peak >= site.zones[name].threshold
    ]
