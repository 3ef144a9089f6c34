"""Why the forecaster has a Muon of its own: python -m benchmarks.forecast.muon."""

import timeit

import torch

from crowdtwin.forecast.network import Network
from crowdtwin.forecast.training.muon import Muon

if __name__ == "__main__":
    matrices = Network().hidden_matrices()
    for matrix in matrices:
        matrix.grad = torch.randn_like(matrix)
    own, stock = Muon(matrices, decay=0.2), torch.optim.Muon(matrices, weight_decay=0.2)
    ours, theirs = (
        min(timeit.repeat(step, number=5, repeat=5)) / 5
        for step in (lambda: own.step(1e-3), stock.step)
    )
    print(f"A step: {1000 * ours:.0f} ms, torch.optim.Muon {1000 * theirs:.0f} ms")
    print(f"torch.optim.Muon takes {theirs / ours:.1f} times as long")
