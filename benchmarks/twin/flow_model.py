"""The flow model beside the simulator: python -m benchmarks.twin.flow_model [--first N].

Both start from the same crowd and demand. A queue is a zone that either fills to its threshold,
and its peak is the median over runs of the highest density.
"""

import argparse

import numpy as np

from scenarios.flow_cases import cases, queue_peaks

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="seed of the random cases")
    parser.add_argument("-v", "--verbose", action="store_true")
    arguments, kinds = parser.parse_args(), {}
    for kind, name, site, state in cases(arguments.first):
        for zone, (simulated, flowed) in queue_peaks(site, state).items():
            kinds.setdefault(kind, []).append(flowed / max(simulated, 0.1) - 1)
            if arguments.verbose:
                print(f"{name}, {zone}: {simulated:.2f} and {flowed:.2f} /m²", flush=True)
    for kind, errors in kinds.items():
        off = np.abs(errors)
        print(
            f"{kind}: {len(off)} queues, off by {off.mean():.0%} on average and "
            f"{np.median(off):.0%} in the median, {np.mean(off <= 0.15):.0%} within 15 %, "
            f"bias {np.mean(errors):+.0%}"
        )
