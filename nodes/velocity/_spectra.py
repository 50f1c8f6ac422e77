"""Velocity spectra of gathers, on plain arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...engine import frozen
from ...engine.block import Indices, Samples
from . import _coherence
from ._coherence import Floats

MEASURES = {
    "semblance": _coherence.SEMBLANCE,
    "ab": _coherence.AB,
    "avo": _coherence.AVO,
    "envelope": _coherence.STACK,
}
_DAMPING_REACH_MS = 250.0
_FINE_ENOUGH_MS = 4.0
"""Coarser data is scanned at half its interval, or linear interpolation would blunt it."""


@dataclass(frozen=True)
class Gathers:
    """Traces with their offsets, and the first and stop trace of each gather to be scanned."""

    samples: Samples
    offsets: Floats
    members: Indices

    def arrays(self) -> tuple[Samples, Samples, Floats, Indices]:
        peaks = np.maximum(self.samples.max(axis=1), -self.samples.min(axis=1))
        return (
            frozen(self.samples, np.float32),
            frozen(peaks, np.float32),
            frozen(self.offsets, np.float64),
            frozen(self.members, np.int64),
        )


class Scanner:
    """Scans gathers that share a time axis. Times are in ms, the stretch limit in percent."""

    def __init__(
        self,
        samples: int,
        interval: float,
        first_time: float,
        *,
        measure: str,
        window: float,
        stretch: float,
        fold_floor: float,
        damping: float,
    ) -> None:
        self._samples = samples
        self._seconds = interval / 1000
        half = window / interval / 2
        side = min(int(half), samples)
        weights = 1 - (np.arange(-side, side + 1) / (half + 0.5)) ** 4
        self._scoring = _coherence.Scoring(
            MEASURES[measure],
            float(first_time / interval),
            1 + stretch / 100,
            float(fold_floor),
            float(damping),
            (weights / weights.sum()).astype(np.float32),
            min(round(_DAMPING_REACH_MS / interval), samples),
        )
        spacing = min(max(_FINE_ENOUGH_MS / interval, 0.5), 1.0)
        self._axis = _coherence.squared_axis(samples, self._scoring, spacing)

    def spectra(self, gathers: Gathers, velocities: NDArray[np.floating]) -> Samples:
        """`[gather, trial, sample]`, for velocities `[trial]` or `[gather, trial, sample]`."""
        if self._scoring.measure == _coherence.STACK:
            return _envelope(self._along(gathers, velocities, self._scoring))
        if velocities.ndim > 1:
            return self._along(gathers, velocities, self._scoring)
        panels = np.empty((len(gathers.members), len(velocities), self._samples), np.float32)
        per_sample = frozen(velocities * self._seconds, np.float64)
        _coherence.scan_constants(*gathers.arrays(), per_sample, self._axis, self._scoring, panels)
        return panels

    def stacks(self, gathers: Gathers, velocities: NDArray[np.floating]) -> Samples:
        """The mean of the live samples along each trial's moveout."""
        scoring = self._scoring._replace(measure=_coherence.STACK, fold_floor=0.0)
        return self._along(gathers, velocities, scoring)

    def _along(
        self, gathers: Gathers, velocities: NDArray[np.floating], scoring: _coherence.Scoring
    ) -> Samples:
        functions = velocities if velocities.ndim > 1 else velocities[:, None]
        shape = (len(gathers.members), functions.shape[-2], self._samples)
        per_sample = frozen(np.broadcast_to(functions * self._seconds, shape), np.float32)
        panels = np.empty(shape, np.float32)
        _coherence.scan_functions(*gathers.arrays(), per_sample, scoring, panels)
        return panels


def _envelope(stacks: Samples) -> Samples:
    samples = stacks.shape[-1]
    # Padding keeps the end of a trace from wrapping round to its start.
    padded = 1 << (samples + samples // 4).bit_length()
    spectrum = np.fft.rfft(stacks, padded)
    quadrature = np.fft.irfft(-1j * spectrum, padded)[..., :samples]
    return np.asarray(np.hypot(stacks, quadrature), np.float32)
