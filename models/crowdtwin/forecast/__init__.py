"""Each person's next 4.8 s."""
