"""Training the forecaster: the loop, losses, augmentation, optimiser and public data."""
