"""The `crowdtwin` command."""
