"""Reading and writing track files."""
