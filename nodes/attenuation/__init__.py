"""Attenuation: estimating Q, and compensating for it."""

from ._arrays import estimate_q, interval_q, inverse_q_filter

__all__ = ["estimate_q", "interval_q", "inverse_q_filter"]
