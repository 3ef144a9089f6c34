"""People's positions over time, and the files that hold them."""
