"""Tracks in tables of any layout, with or without a header."""
