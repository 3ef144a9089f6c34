"""The forecaster's accuracy and speed: python -m benchmarks.forecast.forecaster [PART...].

table      ETH/UCY, leave one out. Fetches the data and trains five folds (the default)
ablation   the paper's form, no physics loss and no graph, on a short equal budget
live       short, gapped and jittered histories
unseen     the shipped weights on crowdtwin's own tracks of the PETS video, and in a jam
tuning     fine-tuning on the first half of an unseen scene, measured on the second
speed      milliseconds by crowd size
ship       train on all recordings and the corridors, and replace the shipped weights

Trained folds are kept in benchmarks/out/forecaster, and an interrupted one resumes.
"""

import sys
import time
from dataclasses import replace

import numpy as np
import torch

from benchmarks.forecast.folds import DATA, fold, pets_tracks, recording, test_cases
from benchmarks.forecast.paper_form import paper_form
from benchmarks.forecast.shipped_weights import shipped_forecaster
from crowdtwin import Tracks
from crowdtwin.forecast.forecaster import SHIPPED_WEIGHTS, Answers, Forecaster
from crowdtwin.forecast.metrics import score, score_answers, score_samples
from crowdtwin.forecast.samples import Samples, Timeline
from crowdtwin.forecast.training.eth_ucy import SCENES
from crowdtwin.forecast.training.loop import FROM_SCRATCH, fine_tune

SHORT = replace(FROM_SCRATCH, steps=500)
HEADER = f"{'':28}{'single guess':>16}{'best of 20':>16}{'in 90 %':>9}{'const. velocity':>18}"


def figures(result):
    several = result.best_of_20_ade, result.best_of_20_fde
    straight = result.constant_velocity_ade, result.constant_velocity_fde
    return [result.ade, result.fde, *several, result.coverage, *straight]


def show(name, row):
    line = f"{name:28}{row[0]:8.3f} / {row[1]:.3f}{row[2]:8.3f} / {row[3]:.3f}{row[4]:9.1%}"
    print(line + (f"{row[5]:10.3f} / {row[6]:.3f}" if len(row) > 5 else ""), flush=True)


def over_scenes(forecaster_for=fold, change=lambda cases: cases):
    return [figures(score_samples(forecaster_for(s), change(test_cases(s)))) for s in SCENES]


def score_along(forecaster, recordings, *, least_seen):
    """The score of what `crowdtwin forecast` writes, which draws on earlier people too."""
    every, answers = [], []
    for tracks in recordings:
        timeline = Timeline(tracks)
        for made in forecaster.predict_along(tracks):
            cases = Samples.at(timeline, made.t)
            every.append(cases := cases[cases.histories.seen[:, 0].sum(axis=1) >= least_seen])
            rows, here = np.searchsorted(made.ids, cases.ids), cases.histories.here[:, None]
            best, modes = made.best[rows] - here, made.modes[rows] - here[:, None]
            answers.append((best, made.covariance[rows], modes, made.scores[rows]))
    joined = Answers(*map(np.concatenate, zip(*answers, strict=True)))
    return score_answers(joined, Samples.concatenate(every))


def table():
    def with_habits():
        return [
            figures(score_along(fold(scene), map(recording, names), least_seen=8))
            for scene, names in SCENES.items()
        ]

    for title, rows in (("8 steps only", over_scenes()), ("With habits", with_habits())):
        print(f"{title}\n{HEADER}")
        for scene, row in zip(SCENES, rows, strict=True):
            show(f"{scene} ({len(test_cases(scene)):,} cases)", row)
        show("mean", np.mean(rows, axis=0))


def hiding(hidden):
    """A change that unsees where `hidden(shape)`, over (cases, slots, steps), is true."""

    def change(cases):
        seen = cases.histories.seen & ~hidden(cases.histories.seen.shape)
        xy = cases.histories.xy * seen[..., None]
        return replace(cases, histories=replace(cases.histories, xy=xy, seen=seen))

    return change


def ablation():
    alone = hiding(lambda shape: np.arange(shape[1])[:, None] > 0)
    no_physics = replace(SHORT, physics_weight=0.0)
    variants = {
        "crowdtwin's form": lambda: over_scenes(lambda s: fold(s, "short", SHORT)),
        "no graph": lambda: over_scenes(lambda s: fold(s, "no-graph", SHORT, alone), alone),
        "no physics loss": lambda: over_scenes(lambda s: fold(s, "no-physics", no_physics)),
        "the paper's form": lambda: [paper_form(scene, SHORT) for scene in SCENES],
    }
    print(HEADER)
    for name, rows in variants.items():
        show(name, np.mean(rows(), axis=0))


def jittered(cases):
    """10 cm on each axis of every observed position. The truth stays where it was."""
    noise = np.random.default_rng(0).normal(0, 0.1, cases.histories.xy.shape).astype(np.float32)
    origin = noise[:, 0, -1:]
    xy = (cases.histories.xy + noise - origin[:, None]) * cases.histories.seen[..., None]
    return Samples(cases.ids, replace(cases.histories, xy=xy), cases.future - origin)


def live():
    def lost(shape):
        return (np.random.default_rng(0).random(shape) < 0.3) & np.isin(np.arange(8), range(1, 7))

    changes = {
        "2 observed steps": hiding(lambda _: np.arange(8) < 6),
        "4 observed steps": hiding(lambda _: np.arange(8) < 4),
        "30 % of inner steps lost": hiding(lost),
        "10 cm of jitter": jittered,
        "people standing still": lambda c: c[np.hypot(*c.histories.xy[:, 0, 0].T) < 0.3],
    }
    print(HEADER)
    for name, change in changes.items():
        show(name, np.mean(over_scenes(change=change), axis=0))


def other_scenes():
    """Recordings of which the shipped weights know nothing."""
    scenes = {"PETS, own tracks": pets_tracks()}
    if DATA:
        columns = {"usecols": (0, 1, 6, 7), "unpack": True, "delimiter": ",", "skiprows": 1}
        frame, person, *xy = np.loadtxt(DATA / "pets" / "truth.csv", **columns)
        scenes["PETS, annotated"] = Tracks.from_arrays(person, frame / 7, np.column_stack(xy))
        scenes["bottleneck"] = Tracks.load(DATA / "corridors" / "bottleneck-040_c_56.txt")
    return scenes


def unseen():
    forecaster = Forecaster.load()
    print(HEADER)
    for name, tracks in other_scenes().items():
        result = score(forecaster, tracks)
        show(f"{name} ({result.cases:,})", figures(result))
        show("  with habits", figures(score_along(forecaster, [tracks], least_seen=2))[:5])


def tuning():
    scenes = {name: (fold(s), recording(name)) for s, names in SCENES.items() for name in names}
    scenes |= {name: (Forecaster.load(), tracks) for name, tracks in other_scenes().items()}
    print(f"{HEADER}\n(each recording before and after)")
    for name, (forecaster, tracks) in scenes.items():
        early, began = tracks.t <= (tracks.t.min() + tracks.t.max()) / 2, time.process_time()
        tuned = fine_tune(forecaster, tracks.select(early), seed=0)
        seconds, later = time.process_time() - began, Samples.of(tracks.select(~early))
        show(f"{name} ({len(later):,})", figures(score_samples(forecaster, later)))
        show(f"  after {seconds:.1f} s of CPU", figures(score_samples(tuned, later))[:5])


def speed():
    forecaster, random = Forecaster.load(), np.random.default_rng(0)
    print(f"Median of 15 forecasts on {torch.get_num_threads()} threads, at 1 person/m²")
    for people in (10, 100, 1000, 10_000):
        steps = random.normal(0, 0.35, (people, 1, 2)) * np.arange(8)[:, None]
        xy = random.uniform(0, people**0.5, (people, 1, 2)) + steps
        rows = np.arange(people * 8)
        tracks, seconds = Tracks.from_arrays(rows // 8, rows % 8 * 0.4, xy), []
        for _ in range(15):
            began = time.perf_counter()
            forecaster.predict(tracks)
            seconds.append(time.perf_counter() - began)
        print(f"{people:7,} people {np.median(seconds) * 1e3:7.1f} ms")


def ship():
    shipped_forecaster().save(SHIPPED_WEIGHTS)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (table, ablation, live, unseen, tuning, speed, ship)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or ["table"]:
        parts[name]()
