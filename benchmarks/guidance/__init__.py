"""Advice and the guidance policy."""
