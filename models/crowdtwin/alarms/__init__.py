"""Alarms: their conditions, their life from raised to cleared, and their words."""
