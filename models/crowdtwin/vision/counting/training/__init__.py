"""Training the crowd counter. Only this part of counting needs torch."""
