"""Velocity analysis and moveout."""

from ._arrays import interval_velocity, moveout, pick_velocity, velocity_spectrum

__all__ = ["interval_velocity", "moveout", "pick_velocity", "velocity_spectrum"]
