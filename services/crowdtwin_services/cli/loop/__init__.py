"""What the commands of the live loop share: options, wiring and the life of the process."""
