"""How long track files take to load, beside pandas reading the same CSV.

python -m benchmarks.tracks.track_files [--rows N] [--forms csv,parquet]

The files, 2.5 GB in all, are kept in benchmarks/out/track_files for the next run.
"""

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from crowdtwin import Tracks
from crowdtwin.tracks.io.csv_writer import write_csv

OUT = Path(__file__).parents[1] / "out" / "track_files"
STEPS = 1000
EXTENSIONS = {"petrack": ".txt", "parquet": ".parquet", "hdf5": ".h5", "jupedsim": ".sqlite"}
FORMS = ("csv", "shuffled", "excel", *EXTENSIONS)


def walkers(rows: int) -> Tracks:
    """People on random walks at 10 rows a second."""
    people = rows // STEPS
    chance = np.random.default_rng(0)
    xy = chance.uniform(0, 100, (people, 1, 2)) + chance.normal(
        0.05, 0.03, (people, STEPS, 2)
    ).cumsum(1)
    t = np.tile(np.arange(STEPS) / 10, people)
    return Tracks(np.repeat(np.arange(people), STEPS), t, xy.reshape(-1, 2))


def write(form: str, tracks: Tracks, path: Path) -> None:
    """`shuffled` is CSV in random order; `excel` has text ids, decimal commas and CRLF."""
    if form == "shuffled":
        order = np.random.default_rng(0).permutation(len(tracks))
        columns = [tracks.ids[order], tracks.t[order], *tracks.xy[order].T]
        write_csv(path, ["id", "t", "x", "y"], [columns])
    elif form == "excel":
        replace(tracks, names={id: f"p{id}" for id in range(tracks.people)}).save(path)
        text = path.read_bytes().translate(bytes.maketrans(b",.", b";,"))
        path.write_bytes(b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n"))
    else:
        tracks.save(path)


def timed(work, *arguments):
    start = time.perf_counter()
    result = work(*arguments)
    return result, round(time.perf_counter() - start, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--forms", default=",".join(FORMS))
    options = parser.parse_args()
    tracks, results = walkers(options.rows), {}
    for form in options.forms.split(","):
        path = OUT / f"{form}-{len(tracks)}{EXTENSIONS.get(form, '.csv')}"
        if not path.exists():
            write(form, tracks, path)
        loaded, loading = timed(Tracks.load, path)
        np.testing.assert_allclose(loaded.xy[::997], tracks.xy[::997], atol=1e-6)
        del loaded
        result = {"megabytes": path.stat().st_size // 10**6, "load": loading}
        if form == "csv":
            result["pandas"] = timed(lambda p: pd.read_csv(p).sort_values(["id", "t"]), path)[1]
            result["load_over_pandas"] = round(loading / result["pandas"], 2)
        results[form] = result
        print(form, result, flush=True)
    (OUT / "results.json").write_text(
        json.dumps({"rows": len(tracks), "seconds": results}, indent=2)
    )


if __name__ == "__main__":
    main()
