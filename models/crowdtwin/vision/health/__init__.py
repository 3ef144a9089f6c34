"""Camera health: whether a picture still shows the scene that was calibrated, and how well."""
