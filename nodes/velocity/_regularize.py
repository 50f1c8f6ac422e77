"""Fits smooth, bounded interval velocities to picked RMS velocities.

The unknown is y = V²t at evenly spaced knots. Its slope is the squared interval velocity, so misfit
and roughness are both banded in y, and each round of reweighted least squares takes linear time.
"""

import numpy as np

from ...engine import frozen, kernel
from ._dix import Floats
from ._resample import resampled

SMOOTHING_MS = 250.0

_KNOTS_PER_SMOOTHING = 8
_ROUNDS = 12
TUNE = np.array([0.01, 0.3, 10.0, 0.5, 1.0, 0.0, 0.0, 0.0])


def regularized_rms(
    rms: Floats,
    times: Floats,
    smoothing: float = SMOOTHING_MS,
    limits: tuple[float | None, float | None] = (None, None),
    weights: Floats | None = None,
) -> Floats:
    """The RMS velocities `[function, sample]` of the fitted interval velocities."""
    start = min(int(np.searchsorted(times, 0, "right")), len(times) - 1)
    result = np.empty_like(rms)
    if len(times) - start < 4:
        return np.array(rms)
    cells = round((times[-1] - times[start]) / smoothing * _KNOTS_PER_SMOOTHING)
    cells = min(max(cells, 3), len(times) - start - 1)
    knots = np.linspace(times[start], times[-1], cells + 1)
    picks = resampled(rms, times, knots)
    trust = np.ones_like(picks) if weights is None else resampled(weights, times, knots)
    _fit(
        frozen(picks, np.float64),
        frozen(trust, np.float64),
        frozen(knots, np.float64),
        frozen(times, np.float64),
        float(smoothing),
        float(limits[0] or 0.0),
        float(limits[1] or 0.0),
        TUNE,
        result,
    )
    return result


@kernel()
def _fit(picks, trust, knots, times, smoothing, vmin, vmax, tune, result):
    count = len(knots)
    step = knots[1] - knots[0]
    span = smoothing / step
    band = np.empty((count, 4))
    y = np.empty(count)
    target = np.empty(count)
    slope = np.empty(count - 1)
    for f in range(len(picks)):
        v = picks[f]
        for j in range(count):
            target[j] = v[j] * v[j] * knots[j] / step
            y[j] = target[j]
        for j in range(count - 1):
            slope[j] = v[j] * v[j]
        for _ in range(_ROUNDS):
            for j in range(count):
                misfit = (y[j] - target[j]) / (2 * target[j]) / tune[0]
                w = trust[f, j] / (1 + misfit * misfit) / target[j] ** 2
                band[j, 0] = w
                band[j, 1] = band[j, 2] = band[j, 3] = 0.0
            for j in range(count - 2):
                level = 0.5 * (slope[j] + slope[j + 1])
                change = (slope[j + 1] - slope[j]) / level * span
                w = tune[1] * span**2 * (tune[2] if change < 0 else 1.0) * 1e-2 / level**2
                w /= np.sqrt(1 + (change / tune[3]) ** 2)
                _add(band, j, w, 1.0, -2.0, 1.0, 0.0)
                if j < count - 3:
                    _add(
                        band, j, tune[4] * 1e-3 * span**4 / slope[j + 1] ** 2, 1.0, -3.0, 3.0, -1.0
                    )
            for j in range(count):
                misfit = (y[j] - target[j]) / (2 * target[j]) / tune[0]
                y[j] = trust[f, j] / (1 + misfit * misfit) / target[j]
            _solve(band, y)
            for j in range(count - 1):
                low = vmin if vmin else 0.5 * v[j]
                high = vmax if vmax else 4 * v[j]
                slope[j] = min(max(y[j + 1] - y[j], low * low), high * high)
        total = 0.0
        before = knots[0]
        total = max(y[0] * step, 0.25 * target[0] * step)
        for i in range(len(times)):
            if times[i] > knots[0]:
                place = min(
                    max((0.5 * (times[i] + before) - knots[0]) / step - 0.5, 0.0), count - 2.0
                )
                j = min(int(place), count - 3)
                total += (slope[j] + (slope[j + 1] - slope[j]) * (place - j)) * (times[i] - before)
                before = times[i]
            result[f, i] = np.sqrt(total / before)


@kernel()
def _add(band, j, w, a, b, c, d):
    band[j, 0] += w * a * a
    band[j, 1] += w * a * b
    band[j, 2] += w * a * c
    band[j, 3] += w * a * d
    band[j + 1, 0] += w * b * b
    band[j + 1, 1] += w * b * c
    band[j + 1, 2] += w * b * d
    band[j + 2, 0] += w * c * c
    band[j + 2, 1] += w * c * d
    if d:
        band[j + 3, 0] += w * d * d


@kernel()
def _solve(band, y):
    count = len(y)
    for j in range(count):
        reach = min(4, count - j)
        for k in range(1, reach):
            factor = band[j, k] / band[j, 0]
            y[j + k] -= factor * y[j]
            for m in range(k, reach):
                band[j + k, m - k] -= factor * band[j, m]
    for j in range(count - 1, -1, -1):
        for k in range(1, min(4, count - j)):
            y[j] -= band[j, k] * y[j + k]
        y[j] /= band[j, 0]
