"""What the console knows of each site, and what it says about it."""
