"""Alarms: raising them, answering them, and telling receivers of each event."""
