"""Putting people on the floor: from a site file, from a live state, and as arrivals."""
