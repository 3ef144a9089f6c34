"""From camera frames to positions on the floor."""
