"""Simulating a crowd, from a site file or from the live state."""
