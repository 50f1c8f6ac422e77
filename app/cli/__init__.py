"""The `gatherflow` command."""
