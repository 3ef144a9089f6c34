"""The running services: load, memory, faults and the console."""
