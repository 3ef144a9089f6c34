"""Retraining from outcomes."""
