"""The simulator and its crowd models."""
