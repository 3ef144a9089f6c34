"""A site's past, read from the log: its events, any minute of it, and incidents."""
