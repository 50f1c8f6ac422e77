"""Hyperbolic moveout by 8-point sinc interpolation.

A position in a trace is an integer: its sample number in steps of 1/512, or -1 for none.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from ...engine import Stream, frozen, kernel
from ...engine.block import Indices, Samples

Floats = NDArray[np.float64]
Positions = NDArray[np.int32]

_STEP_BITS = 9
_STEPS = 1 << _STEP_BITS
_HALF_STEP = _STEPS // 2
_TAPS = 8
_PAD = _TAPS // 2
_FITTED_BAND = 0.62
# Stretch is judged on the velocity's trend, so that thin beds and rough picks make no holes.
_STRETCH_WINDOW_MS = 240.0


@functools.cache
def sinc_table() -> Samples:
    """`[step, tap]`: least-squares weights up to 62% of Nyquist that keep a constant exactly."""
    taps = np.arange(_TAPS) - (_PAD - 1)
    system = np.ones((_TAPS + 1, _TAPS + 1))
    system[:-1, :-1], system[-1, -1] = np.sinc(_FITTED_BAND * (taps[:, None] - taps)), 0
    targets = np.ones((_TAPS + 1, _STEPS))
    targets[:-1] = np.sinc(_FITTED_BAND * (taps[:, None] - np.arange(_STEPS) / _STEPS))
    weights = np.linalg.solve(system, targets)[:-1].T
    weights[0] = taps == 0
    return frozen(weights, np.float32)


def correct_moveout(
    samples: Samples,
    bounds: Indices,
    offsets: Floats,
    velocity: Floats,
    stream: Stream,
    *,
    stretch: float,
    inverse: bool,
) -> Samples:
    """`velocity` is `[1 or record, sample]`; `stretch` is a fraction, or infinite for no limit."""
    out = np.empty_like(samples)
    _move_out(
        frozen(samples, np.float32),
        bounds,
        frozen(offsets * (1000 / stream.interval), np.float64),
        frozen(velocity, np.float64),
        stream.first / stream.interval,
        max(1, round(_STRETCH_WINDOW_MS / 2 / stream.interval)),
        1 / (1 + stretch),
        inverse,
        sinc_table(),
        out,
    )
    return out


@kernel()
def _move_out(
    samples: Samples,
    bounds: Indices,
    offsets: Floats,
    velocity: Floats,
    delay: float,
    window: int,
    least_slope: float,
    inverse: bool,
    table: Samples,
    out: Samples,
) -> None:
    """Times are in samples, and offsets are scaled to match."""
    count = samples.shape[1]
    slowness, bend = np.empty(count), np.empty(count)
    forward, backward = np.empty(count, np.int32), np.empty(count, np.int32)
    padded = np.empty(count + 2 * _PAD, np.float32)
    for record in range(len(bounds) - 1):
        speeds = velocity[min(record, len(velocity) - 1)]
        for sample in range(count):
            slowness[sample] = 1 / (speeds[sample] * speeds[sample])
        for sample in range(count):
            above, below = max(sample - window, 0), min(sample + window, count - 1)
            bend[sample] = (slowness[below] - slowness[above]) / (2 * max(below - above, 1))
        for trace in range(bounds[record], bounds[record + 1]):
            _locate(offsets[trace] ** 2, slowness, bend, delay, least_slope, forward)
            if inverse:
                _invert(forward, backward)
            _interpolate(
                samples[trace], backward if inverse else forward, table, padded, out[trace]
            )


@kernel(fastmath=True)
def _locate(
    square: float, slowness: Floats, bend: Floats, delay: float, least_slope: float, out: Positions
) -> None:
    """Where each zero-offset time was recorded. The positions that are kept never decrease."""
    count = len(out)
    beyond = (count + _PAD) * float(_STEPS)
    for sample in range(count):
        start = delay + np.int32(sample)
        time = np.sqrt(start * start + square * slowness[sample])
        position = np.int32(min((time - delay) * _STEPS + 0.5, beyond))
        # The slope dt/dt₀ is the inverse of the stretch.
        is_kept = (start >= 0) & (start + square * bend[sample] >= least_slope * time)
        out[sample] = position if is_kept else -1 - position
    if square == 0:
        for sample in range(count):
            out[sample] = sample * _STEPS
    reversals = np.int32(0)
    later = out[1:]
    for sample in range(count - 1):
        here, next_one = max(out[sample], ~out[sample]), max(later[sample], ~later[sample])
        reversals |= next_one < here
    if reversals:
        earliest = np.int32(beyond)
        for sample in range(count - 1, -1, -1):
            if out[sample] > earliest:
                out[sample] = -1
            elif out[sample] >= 0:
                earliest = out[sample]


@kernel()
def _invert(forward: Positions, out: Positions) -> None:
    for sample in range(len(out)):
        out[sample] = -1
    for sample in range(len(out) - 1):
        here, there = forward[sample], forward[sample + 1]
        if 0 <= here < there:
            first = (here + _STEPS - 1) >> _STEP_BITS
            for time in range(first, min((there >> _STEP_BITS) + 1, len(out))):
                fraction = (time * _STEPS - here) / (there - here)
                out[time] = int((sample + fraction) * _STEPS + 0.5)


@kernel(fastmath=True)
def _interpolate(
    trace: Samples, positions: Positions, table: Samples, padded: Samples, out: Samples
) -> None:
    """Each run of live samples is interpolated alone, so that no mute leaks into it or fills."""
    count = len(trace)
    muted = 0
    for sample in range(count):
        muted += trace[sample] == 0
        out[sample] = 0
    start = done = 0
    while start < count:
        if trace[start] == 0:
            start, muted = start + 1, muted - 1
            continue
        stop = start + 1 if muted else count
        while stop < count and trace[stop] != 0:
            stop += 1
        run, inside = trace[start:stop], padded[start + _PAD :]
        for sample in range(len(run)):
            inside[sample] = run[sample]
        # An odd mirror image continues both value and slope.
        for step in range(1, _PAD + 1):
            inward = min(step, len(run) - 1)
            padded[start + _PAD - step] = 2 * run[0] - run[inward]
            padded[stop + _PAD - 1 + step] = 2 * run[-1] - run[-1 - inward]
        lowest, limit = max(start * _STEPS - _HALF_STEP, 0), stop * _STEPS - _HALF_STEP
        while done < count and positions[np.uint64(done)] < limit:
            position = positions[np.uint64(done)]
            if position >= lowest:
                first, step = np.uint64(position >> _STEP_BITS), np.uint64(position & (_STEPS - 1))
                total = np.float32(0)
                for tap in range(_TAPS):
                    total += table[step, tap] * padded[first + np.uint64(tap + 1)]
                out[np.uint64(done)] = total
            done += 1
        start = stop
