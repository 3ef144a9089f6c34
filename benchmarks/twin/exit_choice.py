"""How sure the twin may be of exits at Grand Central: python -m benchmarks.twin.exit_choice.

Every 20 s, each walker's likeliest exit is set beside the one that they took over 20 s later.
"""

import numpy as np

from crowdtwin import Site, Tracks
from crowdtwin.backtest.recording import Recording
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.tracks.sampling import track_ends
from crowdtwin.twin.estimation.exit_intent import EXIT_REACH
from crowdtwin.twin.live_outlook import read_situation
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.site_model.learnt_intents import with_learnt_intents
from crowdtwin.twin.site_model.model import SiteModel
from crowdtwin.twin.site_model.route_chain import RouteChain
from crowdtwin.twin.site_model.sampler import Sampler
from scenarios import corridors

if __name__ == "__main__":
    folder = corridors.data_folder() / "grand-central"
    site, tracks = Site.load(folder / "site.yaml"), Tracks.load(folder / "first-half.csv.gz")
    ends = track_ends(tracks.ids)[1]
    metres = Terrain.of(site).exit_distances(tracks.xy[ends])
    left_at = np.where(metres.min(axis=1) <= EXIT_REACH, tracks.t[ends], -np.inf)
    steps, model, sampler = Recording(site, tracks).in_hindsight(), SiteModel(site), Sampler(site)
    guesses = {"from the tracks alone": [], "with the site model": []}
    for number, step in enumerate(steps):
        if sample := sampler.add(step):
            model.routes.learn(sample)
        if step.t < 300 or number % 50:
            continue
        recent, fit = steps[number - 150 : number + 1], SimulatorFit.of(site)
        plain = read_situation(site, recent, executed=(), fit=fit, forecast=None).state
        learnt = with_learnt_intents(site, plain, RouteChain(site, model.routes), sampler.walkers())
        rows = np.searchsorted(tracks.ids[ends], plain.ids)
        chosen = (left_at[rows] > step.t + 20) & (plain.exit_chances.sum(axis=1) > 0.5)
        for found, state in zip(guesses.values(), (plain, learnt), strict=True):
            chances = state.exit_chances[chosen]
            is_right = chances.argmax(axis=1) == metres[rows[chosen]].argmin(axis=1)
            found += zip(is_right, chances.max(axis=1) / chances.sum(axis=1), strict=True)
    for name, found in guesses.items():
        right, claimed = np.mean(found, axis=0)
        print(f"{name}: {len(found)} guesses, right {right:.0%}, claimed {claimed:.0%}")
    print(f"The model takes {len(model.to_bytes()) / 1000:.0f} kB.")
