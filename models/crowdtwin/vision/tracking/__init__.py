"""Multi-object tracking on the floor plane: Kalman filter, appearance and association."""
