"""What an engineer hands over: one page of measures, and an animation."""
