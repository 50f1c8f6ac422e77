"""Estimating Q and compensating for it."""
