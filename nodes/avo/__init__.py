"""Amplitude versus angle."""
