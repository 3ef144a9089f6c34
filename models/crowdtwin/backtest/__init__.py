"""Replaying a recording through the twin, to see how far its outlooks can be trusted."""
