"""What runs: the four services, the console and the command line."""
