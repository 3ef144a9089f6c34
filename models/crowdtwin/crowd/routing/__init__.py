"""The tactical level: journeys, exit choice, orders, and waiting at shut exits."""
