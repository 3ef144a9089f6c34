"""What outcomes teach the twin: `python -m benchmarks.learning.outcomes [--seed N]`.

The stand-in crowd of the passage secretly walks 25 % slower and obeys half the time. A round is
one piece of advice and its outcome. After each, the twin's outlook error is measured on drills
that it never learns from.
"""

import argparse

import numpy as np

from benchmarks.guidance.advice import PASSAGE
from crowdtwin import Parameters, Simulation, Site
from crowdtwin.clock import STEP
from crowdtwin.drill.policies.auto import Auto
from crowdtwin.drill.runner import run_drill
from crowdtwin.guidance.pacing import SETTLE_SECONDS
from crowdtwin.learning.calibrate_simulator import retrain
from crowdtwin.learning.training_window import TrainingWindow
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin.twin.ensemble import INTERVAL
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation

TRUTH = SimulatorFit(Parameters(speed=0.75), compliance=0.5)
ROUNDS, HELD_OUT, PAIRS = 5, 12, 3
PAIR_SECONDS = 200.0


def secret_crowd(site, seed):
    return Simulation(
        site, seed=seed, parameters=TRUTH.parameters, compliance=TRUTH.compliance, fps=None
    )


def until_first_outcome(site, fit, seed):
    """A drill that is advised once."""
    auto = Auto(site, fit)

    def once(moment):
        return () if moment.executed else auto(moment)

    drill = run_drill(site, once, secret_crowd(site, seed), duration=140, keep_tracks=True)
    [done] = drill.executed
    return drill, done


def outlook_error(site, fit, drills):
    """The error of the zones' median density over the minute after the advice, in people/m².

    The first figure is the mean absolute error. The second is what is left of it after averaging
    over drills and over 10 s, which takes out most of what is chance.
    """
    minute = site.model_copy(update={"advice": site.advice.model_copy(update={"horizon": 60})})
    errors = []
    for drill, done in drills:
        past = drill.tracks.between(0, done.t + STEP / 2)
        situation = Situation.read(site, past, done.t, executed=(), fit=fit)
        zones = situation.look_ahead(minute, done.plan, runs=8).zones.values()
        expected = np.column_stack([zone.median for zone in zones])
        observed = drill.densities[round(done.t / STEP) :: round(INTERVAL / STEP)][: len(expected)]
        errors.append((expected - observed)[1:])
    lasting = np.reshape(np.mean(errors, axis=0), (-1, 5, len(site.zones))).mean(axis=1)
    return f"error {np.abs(errors).mean():.3f}, systematic {np.abs(lasting).mean():.3f}"


def main(seed):
    site = with_door_zones(Site.load(PASSAGE))
    frozen = fit = SimulatorFit.of(site)
    held_out = [until_first_outcome(site, frozen, seed + 100 + i) for i in range(HELD_OUT)]
    print(f"shipped: {outlook_error(site, frozen, held_out)}")
    print(f"with the secret numbers: {outlook_error(site, TRUTH, held_out)}")
    for number in range(1, ROUNDS + 1):
        drill, done = until_first_outcome(site, fit, seed + number)
        tracks = drill.tracks.between(0, done.t + SETTLE_SECONDS + STEP / 2)
        candidate = retrain(TrainingWindow(site, tracks, (done,), fit.to_bytes()))
        if candidate.is_better:
            fit = SimulatorFit.of(site, candidate.content)
        print(
            f"round {number}: {'promoted' if candidate.is_better else 'rejected'}, "
            f"{outlook_error(site, fit, held_out)}, "
            f"speed × {fit.parameters.speed:.2f}, door flow × {fit.parameters.door_flow:.2f}, "
            f"compliance {fit.compliance:.2f}",
            flush=True,
        )
    for label, model in (("frozen", frozen), ("learnt", fit)):
        drills = [
            run_drill(site, Auto(site, model), secret_crowd(site, s), duration=PAIR_SECONDS)
            for s in range(seed + 200, seed + 200 + PAIRS)
        ]
        transits = ", ".join(f"{drill.mean_transit_seconds:.1f}" for drill in drills)
        peak = np.mean([drill.peak_density for drill in drills])
        print(f"advice with {label} models: transit {transits} s, peak {peak:.1f} /m²", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    main(parser.parse_args().seed)
