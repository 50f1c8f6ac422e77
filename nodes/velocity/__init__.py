"""Velocity analysis and moveout."""
