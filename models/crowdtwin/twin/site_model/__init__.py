"""What the twin learns of its site, as counts without ids."""
