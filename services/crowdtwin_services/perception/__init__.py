"""Cameras, sensors and stand-in crowds in; camera tracks out."""
