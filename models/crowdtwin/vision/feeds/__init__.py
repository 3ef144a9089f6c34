"""The kinds of feed. `crowdtwin.vision.feeds.factory` picks one for each camera."""
