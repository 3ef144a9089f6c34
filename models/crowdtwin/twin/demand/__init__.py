"""Who is expected to arrive: by timetables, counts from upstream, and the past."""
