"""The versions of each site's models: which is active, and retraining the next."""
