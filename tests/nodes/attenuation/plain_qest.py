"""qest in plain, vectorised numpy: the reference for its kernels and the peer of its benchmark."""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

DB_PER_CYCLE = 20 * np.pi / np.log(10)


@functools.cache
def tapered_transform(half, dtype):
    """The DFT as two matrices, which is quicker than an FFT for such short windows."""
    matrix = np.fft.rfft(np.diag(np.hanning(2 * half + 1)), 4 * half)
    return matrix.real.astype(dtype), matrix.imag.astype(dtype)


def plain_power(trace, half):
    """`[window, frequency]` for each whole Hann window of 2 half + 1 samples, padded twofold."""
    windows = np.ascontiguousarray(sliding_window_view(trace, 2 * half + 1))
    cosines, sines = tapered_transform(half, trace.dtype)
    return (windows @ cosines) ** 2 + (windows @ sines) ** 2


def plain_band(power, threshold=12.0, cutoff=1.0):
    """From each peak, or the third bin, up to the first frequency that is too weak or too high."""
    bins = np.arange(power.shape[1])
    peaks = power.argmax(axis=1)[:, None]
    is_weak = power < np.take_along_axis(power, peaks, 1) * 10 ** (-threshold / 10)
    is_past = (is_weak & (bins > peaks)) | (bins > cutoff * bins[-1])
    stops = np.where(is_past.any(axis=1), is_past.argmax(axis=1), len(bins))[:, None]
    return (bins >= np.maximum(peaks, 3)) & (bins < stops)


def plain_slopes(levels, band, frequencies):
    """The least-squares slope of each row over its band."""
    weights = band.astype(levels.dtype)
    masked = np.where(band, levels, 0)
    count, sum_f, sum_ff = weights.sum(axis=1), weights @ frequencies, weights @ frequencies**2
    covariance = count * (masked @ frequencies) - sum_f * masked.sum(axis=1)
    return np.where(count > 1, covariance / (count * sum_ff - sum_f**2), 0)


def plain_qest(samples, interval, window=300.0, threshold=12.0, cutoff=1.0, null=500.0):
    """What `qest -L2` gives for unmuted `[trace, sample]` data that starts at time 0."""
    half = int(window / interval / 2 + 0.5)
    count = samples.shape[1]
    frequencies = np.fft.rfftfreq(4 * half, interval / 1000).astype(samples.dtype)
    seconds = np.arange(half, count - half) * interval / 1000
    serving = np.minimum(np.arange(count), len(seconds) - 1)
    result = np.empty(samples.shape, np.float32)
    with np.errstate(divide="ignore", invalid="ignore"):
        for trace, row in zip(samples, result, strict=True):
            power = plain_power(trace, half)
            band = plain_band(power, threshold, cutoff)
            q = -DB_PER_CYCLE * seconds / plain_slopes(10 * np.log10(power), band, frequencies)
            row[:] = np.where(np.isfinite(q) & (q > 0), q, null)[serving]
    return result
