"""The kinds of feed. `crowdtwin.vision.feed` picks one for each camera."""
