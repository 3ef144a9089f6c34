"""Counting heads where a crowd is too dense to be tracked."""
