"""The everyday steps."""
