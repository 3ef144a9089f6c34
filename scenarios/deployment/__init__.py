"""The services as real processes, and the faults that they must survive."""
