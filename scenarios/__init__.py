"""Scenes, scorers and deployment stacks that both tests and benchmarks use."""
