"""State estimation: from recent tracks to who is going where, and who will arrive."""
