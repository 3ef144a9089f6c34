"""The trajectory forecaster."""
