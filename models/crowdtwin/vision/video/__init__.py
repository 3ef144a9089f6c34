"""Frames from video files, image folders and live cameras."""
