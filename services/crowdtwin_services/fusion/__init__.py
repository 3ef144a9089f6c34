"""Camera tracks in; tracks and forecasts out."""
