"""Tracks and forecasts in; outlooks out, and the trial of any plan."""
