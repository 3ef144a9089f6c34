"""The demo for a visitor: a drill that waits for them, and what it would have been otherwise."""
