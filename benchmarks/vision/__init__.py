"""Detection, tracking and camera health."""
