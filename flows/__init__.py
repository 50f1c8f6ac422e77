"""Example flows; each runs as shipped."""
